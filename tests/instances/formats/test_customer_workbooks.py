import datetime
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from instances.formats.customers import read_customers
from instances.formats.spreadsheet.number_formats import number_cell
from instances.runtime.errors import InputError
from tests.town import DAY

HEADER = ["id", "name", "lat", "lon", "demand", "service_min"]
ROWS = [["a", "Anna", 45.1, 9.1, 1, 2], ["b", "Ben", 45.2, 9.2, 2, 2], ["c", "Cleo", 45.3, 9.3, 3, 2]]
FIVE_MINUTES = datetime.time(0, 5)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (sheets or {"Orders": [HEADER, *ROWS]}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def with_cell(address, value, number_format):
    book = workbook()
    book.active[address] = value
    book.active[address].number_format = number_format
    return book


def read(tmp_path, book, edits=(), **options):
    """Save and read a workbook. Edits to its XML stand for what other programs write."""
    path = tmp_path / "customers.xlsx"
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode().replace(" />", "/>") for name in archive.namelist()}
    for old, new in edits:
        assert any(old in xml for xml in parts.values())
        parts = {name: xml.replace(old, new) for name, xml in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return read_customers(path, DAY, **options)


def ids(found):
    return [customer.id for customer in found.customers]


def notes(found):
    return [warning.split(": ", 1)[1] for warning in found.warnings]


@pytest.mark.parametrize(
    ("address", "value", "number_format", "field", "expected"),
    [
        ("A2", 7, '"C-"000', "id", "C-007"),
        ("A2", 1002, r"\#0", "id", "#1002"),
        ("A2", 1310100, "00000-000", "id", "01310-100"),
        ("A2", 1.1, "0.00", "id", "1.10"),
        ("A2", 7.5, "0", "id", "7.5"),
        ("A2", 1001, "_(* #,##0_);_(* (#,##0)", "id", "1001"),
        ("A2", 4006381333931, "0.00E+00", "id", "4006381333931"),
        ("B2", "Anna_x000D_\nLee", "@", "name", "Anna\nLee"),
        ("B2", datetime.date(2026, 5, 1), "d-mmm", "name", None),
        ("C2", 45.123456, "0.00", "lat", 45.123456),
        ("E2", 1200, "#,##0", "demand", 1200),
        ("E2", 3, '0" %"', "demand", 3),
        ("F2", 2.5, "0", "service_s", 150),
        ("F2", 90, '0 "s"', "service_s", 90),
        ("F2", FIVE_MINUTES, "h:mm:ss", "service_s", 300),
        ("F2", FIVE_MINUTES, "mm:ss", "service_s", 300),
        ("F2", datetime.timedelta(minutes=75), "[m]", "service_s", 4500),
        ("F2", datetime.timedelta(hours=25), "[h]:mm:ss", "service_s", 90_000),
    ],
)
def test_a_cell_is_read_under_its_format(tmp_path, address, value, number_format, field, expected):
    customer = read(tmp_path, with_cell(address, value, number_format)).customers[0]
    assert getattr(customer, field) == expected


@pytest.mark.parametrize(
    ("address", "value", "number_format", "message"),
    [
        ("F2", datetime.time(5), "h:mm", "'service_min': '5:00' may be hours and minutes or minutes and seconds"),
        ("F2", datetime.timedelta(minutes=150), "[$-409][hh]:mm;@", "'service_min': '2:30' may be hours"),
        ("F2", datetime.time(5), "mm:ss", "'service_min': the cell holds 5:00:00, but its format hides the hours"),
        ("F2", datetime.time(5), "h:mm:ss AM/PM", "'service_min': the cell holds a time of day"),
        ("F2", datetime.date(2026, 5, 1), "d.mmm", "'service_min': the cell holds a date, 2026-05-01"),
        ("F2", 0.05, "0%", "'service_min': 5% is a percentage"),
        ("E2", 1, "0%", "'demand': 100% is a percentage"),
        ("E2", FIVE_MINUTES, "h:mm:ss", "'demand': the cell holds a time, 0:05:00"),
        ("E2", True, "General", "'demand': 'TRUE' is not a number"),
        ("E2", 2.6, "0", "'demand': 2.6 is not a whole number"),
        ("E2", "=1+1", "General", "'demand': the cell's formula was saved without its value"),
        ("C2", "#N/A", "General", "'lat': the cell holds the error #N/A"),
        ("A2", "#REF!", "General", "'id': the cell holds the error #REF!"),
        ("A2", datetime.date(2026, 3, 4), "d-m", "'id': the cell holds a date, 2026-03-04"),
        ("A2", datetime.time(1, 2), "h:mm", "'id': the cell holds a time, 1:02"),
        ("A2", 340434161094042557, "0", "'id': .* may have lost its last digits"),
    ],
)
def test_a_cell_that_may_not_be_what_was_typed_is_refused(tmp_path, address, value, number_format, message):
    with pytest.raises(InputError, match=f"sheet 'Orders', row 2, column {message}"):
        read(tmp_path, with_cell(address, value, number_format))


def test_a_formula_counts_only_if_it_was_calculated(tmp_path):
    book = with_cell("E2", "=1+1", "General")
    book.active["A5"] = "=T(1)"
    calculated = [(' fullCalcOnLoad="1"', ""), ('<c r="A5">', '<c r="A5" t="str">')]
    for stored, demand in (("0", 0), ("3.0000000000000004", 3)):
        found = read(tmp_path, book, [*calculated, ("1+1</f><v/>", f"1+1</f><v>{stored}</v>")])
        assert [customer.demand for customer in found.customers] == [demand, 2, 3]
    with pytest.raises(InputError, match="row 2, column 'demand': the cell's formula was saved without its value"):
        read(tmp_path, book, [("1+1</f><v/>", "1+1</f><v>0</v>")])


def test_a_row_of_formulas_without_values_is_not_an_empty_row(tmp_path):
    with pytest.raises(InputError, match="row 5, column 'lat': the cell's formula was saved without its value"):
        read(tmp_path, workbook(Orders=[HEADER, *ROWS, ["=Z1"] * 6]))


def test_what_is_hidden_or_struck_through_is_read_and_counted(tmp_path):
    book = workbook()
    for number in (2, 4, 9):
        book.active.row_dimensions[number].hidden = True
    book.active.column_dimensions.group("D", "E", hidden=True)
    book.active["B3"].font = Font(strike=True)
    book.active["H3"] = "cancelled?"
    found = read(tmp_path, book)
    assert ids(found) == ["a", "b", "c"]
    assert [note.split(";")[0] for note in notes(found)] == [
        "ignored the columns H (no title)",
        "read the hidden column 'lon'",
        "read the hidden column 'demand'",
        "read 2 rows hidden or filtered out (rows 2, 4)",
        "read 1 row with text struck through (row 3)",
    ]


def test_rows_share_a_merged_position_but_not_a_merged_demand(tmp_path):
    book = workbook()
    for cells in ("B2:B3", "C2:C3", "D2:D3"):
        book.active.merge_cells(cells)
    found = read(tmp_path, book)
    assert [(c.name, c.lat, c.demand) for c in found.customers] == [
        ("Anna", 45.1, 1),
        ("Anna", 45.1, 2),
        ("Cleo", 45.3, 3),
    ]
    assert notes(found) == ["gave 1 row the name or position of a merged cell above (row 3)"]
    book.active.merge_cells("E2:E3")
    with pytest.raises(InputError, match="row 3, column 'demand': the cells E2:E3 are merged"):
        read(tmp_path, book)


def test_a_header_and_a_customer_may_each_take_two_rows(tmp_path):
    rows = [["id", "Position", None, "demand", "goods"], [None, "lat", "lon"], ["a", 45.1, 9.1, 4, "tea"]]
    book = workbook(Orders=[*rows, [None, None, None, None, "milk"]])
    for cells in ("A1:A2", "B1:C1", "D1:D2", "E1:E2", "A3:A4", "B3:B4", "C3:C4", "D3:D4"):
        book.active.merge_cells(cells)
    found = read(tmp_path, book)
    assert [(customer.id, customer.demand) for customer in found.customers] == [("a", 4)]
    assert "skipped 1 row merged with the row above in every column that is read (row 4)" in notes(found)


def test_several_sheets_with_positions_need_a_choice(tmp_path):
    book = workbook(North=[HEADER, *ROWS[:2]], South=[HEADER[::-1], ROWS[2][::-1]])
    with pytest.raises(InputError, match=r"the sheets 'North', 'South' each have positions; .* --sheet"):
        read(tmp_path, book)
    both = read(tmp_path, book, sheets=["south", "North", "South"])
    assert (ids(both), both.warnings) == (["c", "a", "b"], [])
    assert ids(read(tmp_path, book, sheets=["North", "South"], columns={"id": None})) == ["1", "2", "3"]
    one = read(tmp_path, book, sheets="North")
    assert ids(one) == ["a", "b"]
    assert notes(one) == ["did not read the sheet 'South', which has positions too; --sheet picks sheets"]
    with pytest.raises(InputError, match="no sheet is called 'Nort'; did you mean 'North'"):
        read(tmp_path, book, sheets="Nort")


def test_every_sheet_that_holds_something_is_accounted_for(tmp_path):
    book = workbook(Old=[HEADER, ROWS[0]], Blank=[], Template=[HEADER], Today=[HEADER, ROWS[1]], Rest=[ROWS[2]])
    book["Old"].sheet_state = "hidden"
    found = read(tmp_path, book)
    assert ids(found) == ["b"]
    assert notes(found) == [
        "did not read the hidden sheet 'Old', which has positions too; --sheet picks sheets",
        "did not read the sheet 'Rest', which has no table with a latitude and a longitude",
    ]
    assert "read the hidden sheet 'Old'" in notes(read(tmp_path, book, sheets="Old"))
    with pytest.raises(InputError, match="sheet 'Rest': no header"):
        read(tmp_path, book, sheets=["Today", "Rest"])


def test_ids_are_unique_over_all_sheets(tmp_path):
    header = ["Customer ID", "Order ID", "lat", "lon"]
    book = workbook(North=[header, ["C7", 81, 45.1, 9.1]], South=[header, ["C7", 82, 45.1, 9.1]])
    assert ids(read(tmp_path, book, sheets=["North", "South"])) == ["81", "82"]
    with pytest.raises(InputError, match="sheet 'South', row 2: the id 'C7' is already used in row 2 of sheet 'North'"):
        read(tmp_path, book, sheets=["North", "South"], columns={"id": "Customer ID"})


def test_a_wrong_size_or_a_far_column_loses_nothing_in_silence(tmp_path):
    book = with_cell("ZZ3", "note", "General")
    found = read(tmp_path, book, [('ref="A1:ZZ4"', 'ref="A1:B2"')])
    assert (ids(found), notes(found)) == (["a", "b", "c"], ["ignored the columns after the first 500"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (('<row r="4">', '<row r="2">'), r"sheet 'Orders': damaged \(row 2 comes after row 3\)"),
        (('<row r="4">', '<row r="2000000000">'), "more than the limit of 1,048,576 rows"),
        (("<v>45.2</v>", "<v>x</v>"), "sheet 'Orders': damaged"),
        (('Target="/xl/worksheets/sheet1.xml"', 'Target="/xl/worksheets/gone.xml"'), "sheet 'Orders': damaged"),
    ],
)
def test_a_damaged_sheet_is_refused(tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, workbook(), [edit])


@settings(max_examples=200)
@given(st.integers(1, 10**12), st.text('0#-, "C\\_', max_size=10))
def test_no_format_hides_a_digit(value, number_format):
    cell = number_cell(value, number_format)
    digits = iter(cell.text)
    assert cell.value == value
    assert all(digit in digits for digit in str(value))
