import random
from fractions import Fraction

import openpyxl
import pytest

from instances.formats.customers import read_customers
from instances.runtime.errors import InputError
from tests.town import DAY


def read(tmp_path, title, *cells, capacity=20, **options):
    rows = [f"lat;lon;{title}", *(f"45;9;{cell}" for cell in cells)]
    (tmp_path / "c.csv").write_text("\n".join(rows), encoding="utf-8")
    return read_customers(tmp_path / "c.csv", DAY, capacity=capacity, **options)


def spelt(sheet):
    return [sheet.load_unit.spell(load) for load in (*(each.demand for each in sheet.customers), sheet.capacity)]


@pytest.mark.parametrize(
    ("title", "cells", "capacity", "expected"),
    [
        ("Weight (kg)", ["5.5", "4"], 20, ["5.5 kg", "4.0 kg", "20.0 kg"]),
        ("weight_kg", ["5", "4"], 12.25, ["5.00 kg", "4.00 kg", "12.25 kg"]),
        ("Gewicht in kg", ["5,5", "250 g"], 20, ["5.50 kg", "0.25 kg", "20.00 kg"]),
        ("Weight", ["750g", "5,5 KG"], 20, ["0.75 kg", "5.50 kg", "20.00 kg"]),
        ("Load", ["750 g", "1 250 grams", "0"], 9000, ["750 g", "1,250 g", "0 g", "9,000 g"]),
        ("WeightG", ["750", "1.5 kg"], 9000, ["750 g", "1,500 g", "9,000 g"]),
        ("Weight [lbs]", ["2.5", "8 oz"], 40, ["2.5 lb", "0.5 lb", "40.0 lb"]),
        ("Weight (kg)", ["1.250", "0.750"], 20, ["1.25 kg", "0.75 kg", "20.00 kg"]),
        ("Weight (kg)", ["1,250.5", "1.250,5", "1'250"], 1, ["1,250.5 kg", "1,250.5 kg", "1,250.0 kg", "1.0 kg"]),
        ("Weight (kg)", ["0.30000000000000004"], 1, ["0.3 kg", "1.0 kg"]),
        ("Weight", ["5.5"], 20, ["5.5", "20.0"]),
        ("Parcels (up to 5 kg)", ["3"], 20, ["3", "20"]),
        ("Totes", ["3"], 20, ["1", "20"]),
    ],
)
def test_weights_become_whole_numbers_of_one_unit(tmp_path, title, cells, capacity, expected):
    assert spelt(read(tmp_path, title, *cells, capacity=capacity)) == expected


@pytest.mark.parametrize(
    ("title", "cell", "demand", "warning"),
    [
        ("Weight (kg)", "0.33301", 334, "rounded the weight up to 3 decimals in 1 row (row 2)"),
        ("Weight (kg)", "1 lb", 454, "converted the weight from lb to kg in 1 row (row 2)"),
        ("Weight", "2", 2, "found no unit of weight in column 'Weight'"),
        ("Totes;Weight (kg)", "2;7", 7, """from 'Weight (kg)', not 'Totes'; --column demand="Totes" changes that"""),
        ("Weight (kg);Qty", "7.5;2", 2, "took the demand from 'Qty', not 'Weight (kg)'"),
    ],
)
def test_no_weight_is_chosen_or_changed_in_silence(tmp_path, title, cell, demand, warning):
    sheet = read(tmp_path, title, cell)
    assert sheet.customers[0].demand == demand
    assert warning in "\n".join(sheet.warnings)


@pytest.mark.parametrize(
    ("title", "cells", "capacity", "message"),
    [
        ("Weight", ["5 kg", "500"], 20, "row 3, column 'Weight': the demand has no unit, but .*row 2 is in kg"),
        ("Weight (kg)", ["1.250", "2"], 20, "row 2, .* a decimal mark or a thousands mark; write 1250 or 1.2500"),
        ("Weight (kg)", ["1.250", "2,5"], 20, "row 2, .* a decimal mark or a thousands mark"),
        ("Weight", ["1.250 g", "2.5 kg"], 20, "row 2, .* a decimal mark or a thousands mark"),
        ("Weight (kg)", ["3 boxes"], 20, "'3 boxes' is not a number, nor a weight in g, kg, lb, oz"),
        ("Weight (kg)", ["-1 kg"], 20, "-1 is negative"),
        ("Weight (kg)", ["1", ""], 20, "row 3, .* is empty. .* --column demand= leaves it out"),
        ("Weight (kg)", ["0.001", "2000000"], 20, "row 3, .* over the limit of 1,000,000.000 kg"),
        ("Weight (kg)", ["0.001"], 2_000_000, "capacity: must be at most 1,000,000.000 kg"),
        ("Weight (kg)", ["1"], 1.0001, "capacity: must have at most 3 decimals"),
        ("Parcels", ["1"], 1.5, "capacity: must be a whole number, since the demands are not weights"),
    ],
)
def test_a_weight_with_two_meanings_or_none_is_refused(tmp_path, title, cells, capacity, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, title, *cells, capacity=capacity)


def test_a_workbook_may_show_the_unit_by_its_format(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "Weight"], [45, 9, 5.55], [45, 9, 300]):
        book.active.append(row)
    book.active["C2"].number_format = '0.0 "kg"'
    book.active["C3"].number_format = '0" g"'
    book.save(tmp_path / "c.xlsx")
    assert spelt(read_customers(tmp_path / "c.xlsx", DAY, capacity=20)) == ["5.55 kg", "0.30 kg", "20.00 kg"]


def test_no_weight_is_rounded_down_nor_up_by_a_gram(tmp_path):
    kilograms = {"": 1, "kg": 1, "g": Fraction(1, 1000), "lb": Fraction("0.45359237")}
    for seed in range(100):
        rng = random.Random(seed)
        mark, cells, weights = rng.choice(".,"), [], []
        for _ in range(4):
            digits = f"{rng.uniform(0, 2000):.{rng.choice([0, 1, 2, 4, 6])}f}"
            unit = rng.choice(list(kilograms))
            cells.append(digits.replace(".", mark) + rng.choice(["", " ", "\xa0"]) + unit)
            weights.append(Fraction(digits) * kilograms[unit])
        sheet = read(tmp_path, "Weight (kg)", *cells, capacity=12.5)
        step = Fraction(1, 10**sheet.load_unit.decimals)
        assert sheet.capacity * step == Fraction("12.5")
        for customer, weight in zip(sheet.customers, weights, strict=True):
            assert 0 <= customer.demand * step - weight < Fraction(1, 1000), cells
