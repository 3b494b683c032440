import openpyxl
import pytest

from instances.formats.customers import read_customers
from instances.runtime.errors import InputError
from tests.town import DAY


def read(tmp_path, *cells, title="Courier price", **options):
    rows = "".join(f"c{number};45,{number};9,1;{cell}\n" for number, cell in enumerate(cells, 1))
    (path := tmp_path / "customers.csv").write_text(f"id;lat;lon;{title}\n{rows}", encoding="utf-8")
    return [customer.skip_price for customer in read_customers(path, DAY, **options).customers]


@pytest.mark.parametrize(
    ("price", "cells"),
    [
        (7.5, ["7.5", "7,50", " 7.5000 ", "'7.50", "7.5E+00", "7.4999999999999991", "7.500000000000001"]),
        (7.5, ["€7.50", "7,50 €", "7,50\N{NO-BREAK SPACE}€", "EUR 7,50", "7.50eur", "€ 7,50"]),
        (7.5, ["$7.50", "R$ 7,50", "US$7.5", "7.50 USD"]),
        (7, ["7", "7,-", "Fr. 7.\N{EN DASH}", "CHF 7.00", "7."]),
        (0.5, [".5", ",50", "0.500", "€.50", "€ ,50"]),
        (1234.5, ["1234,5", "1,234.50", "1.234,50", "1 234,50", "1'234.50", "1\N{NARROW NO-BREAK SPACE}234,50 kr."]),
        (1_200_000, ["1.200.000", "1,200,000", "1 200 000"]),
        (0, ["0", "0,00 €"]),
        (None, ["", " "]),
    ],
)
def test_prices_as_people_save_them(tmp_path, price, cells):
    assert read(tmp_path, *cells) == [price] * len(cells)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1.200", "a decimal mark or a thousands mark"),
        ("$1,200", "a decimal mark or a thousands mark"),
        ("7.1255", "more than two decimals"),
        ("-7", "negative"),
        ("(7.50)", "negative"),
        ("€ -", "write 0 if it is free"),
        ("n/a", "nothing if there is no courier"),
        ("50 ct", "not a price in a known currency"),
        ("8%", "not a price in a known currency"),
        ("5-8", "write one number"),
        ("1.2.3", "write one number"),
        ("1e12", "over the limit"),
        ("#N/A", "holds the error"),
        ("$8", "'8 €' of row 2 and '\\$8' of row 3 are in different currencies"),
    ],
)
def test_a_cell_with_no_one_meaning_is_refused_at_its_place(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"row 3, column 'Courier price': .*{cause}"):
        read(tmp_path, "8 €", cell)


def test_the_column_is_found_by_its_title_or_by_choice(tmp_path):
    for title in ("skip_price", "Courier fee (€)", "courier_price_eur"):
        assert read(tmp_path, "8", title=title) == [8]
    assert read(tmp_path, "8", title="Price") == read(tmp_path, "8", columns={"skip_price": None}) == [None]
    assert read(tmp_path, "8", title="DHL", columns={"skip_price": "DHL"}) == [8]
    for title in ("Courier price (cents)", "skip_price_cents"):
        with pytest.raises(InputError, match="counts cents"):
            read(tmp_path, "800", title=title)


def test_a_workbooks_numbers_count_by_their_value(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "lat", "lon", "skip_price"])
    formats = {6 * 1.2: "General", 1200: '#,##0.00 "€"', 8: "[$€-407] 0.00", 0: '_("€"* #,##0.00_)', None: "General"}
    for number, (value, form) in enumerate(formats.items(), 2):
        book.active.append([f"c{number}", 45 + number / 10, 9, value])
        book.active.cell(number, 4).number_format = form
    book.save(path := tmp_path / "customers.xlsx")
    assert [customer.skip_price for customer in read_customers(path, DAY).customers] == [7.2, 1200, 8, 0, None]
