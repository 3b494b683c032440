import csv
import datetime
import random
import re

import openpyxl
import pytest

from instances.formats.customer_times import Day
from instances.formats.customers import read_customers
from instances.formats.opening_hours import parse_opening_hours
from instances.formats.times_of_day import spell
from instances.runtime.errors import InputError
from tests.town import DAY

NIGHT = Day(DAY.date, 20 * 3600, 30 * 3600)
BREAK = "09:00-12:00 13:00-17:00"


def read(tmp_path, cells, day=DAY, **options):
    """Read one customer, with five minutes of service, on a Wednesday."""
    with (path := tmp_path / "customers.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["id", "lat", "lon", "service_min", *cells], ["a", 45, 9, 5, *cells.values()]])
    return read_customers(path, day, **options)


def read_cell(tmp_path, title, value, number_format):
    book = openpyxl.Workbook()
    book.active.append(["lat", "lon", title])
    book.active.append([45, 9, value])
    book.active["C2"].number_format = number_format
    book.save(tmp_path / "customers.xlsx")
    return read_customers(tmp_path / "customers.xlsx", DAY)


def spelt(sheet):
    windows = sheet.customers[0].windows
    return windows and " ".join(f"{spell(opens)}-{spell(closes)}" for opens, closes in windows)


@pytest.mark.parametrize(
    ("text", "windows"),
    [
        *(
            (text, BREAK)
            for text in ("09:00-12:00, 13:00-17:00", "9-12;13-17", "9-12 13-17", "9-12,13-17", "13-17/9-12")
        ),
        *(
            (text, BREAK)
            for text in ("9.00\u201312.00\n13.00\u201417.00", "9h-12h et 13h-17h", "0900-1200 & 1300-1700")
        ),
        *((text, BREAK) for text in ("9 h à 12 h 13 h à 17 h", "9 bis 12 Uhr und 13 bis 17 Uhr", "9am-noon, 1-5 p.m.")),
        *(
            (text, BREAK)
            for text in ("de 9 a 12 y de 13 a 17", "klo 9-12 ja 13-17", "9:00\u202fAM\u2009\u2013\u200912:00 PM, 1p-5p")
        ),
        *((text, "09:30-17:00") for text in ("9.30-17", "9h30-17h", "9:30 to 5pm", "9:30am-5", "between 9:30 and 17")),
        *((text, None) for text in ("", "24/7", "24h", "Open 24 hours", "00:00-24:00", "0-24", "-", "Mo-Su 0-24")),
        ("01:00-05:00 PM", "13:00-17:00"),
        ("5-13", "05:00-13:00"),
        ("9-12, 11-14", "09:00-14:00"),
        ("10:00-00:00", "10:00-24:00"),
        ("10am-midnight", "10:00-24:00"),
        ("16:00-02:00", "16:00-26:00"),
        ("10am-2am", "10:00-26:00"),
        ("22:00-09:00", "00:00-09:00 22:00-33:00"),
        ("after 14:00", "14:00-24:00"),
        ("until noon", "00:00-12:00"),
        ("Mo-Fr 09:00-12:00,13:00-17:00; Sa 10:00-14:00; Su off", BREAK),
        ("Mon, Tues: 8-12, Wed & Fri: 10-16", "10:00-16:00"),
        ("Sat-Wed 10-16", "10:00-16:00"),
        ("Tu 22:00-09:00", "00:00-09:00"),
        ("daily 10-16", "10:00-16:00"),
    ],
)
def test_opening_hours_as_people_type_them(tmp_path, text, windows):
    sheet = read(tmp_path, {"Opening hours": text})
    assert (spelt(sheet), sheet.never_open) == (windows, {})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9-5", "write the end as 17:00, or 29:00 for the next morning"),
        ("09:00-05:00", "may end in the afternoon or after midnight"),
        ("13-5", "may end in the afternoon or after midnight"),
        ("9-12, 1-5", "1:00 may be at night or in the afternoon; write 01:00 or 13:00"),
        ("9-12, 6-8", "may be meant as pm"),
        ("09:00-12:00, 01:00-05:00", "may be meant as pm"),
        ("9h-12h, 2h-6h", "2:00 may be at night or in the afternoon"),
        ("9am-12am, 1pm-5pm", "if that was meant as noon"),
        ("7-9pm", "7:00 may be am or pm"),
        ("10-2am", "10:00 may be am or pm"),
        ("17:00-09:00", "ends before it begins"),
        ("00:00-00:00", "closed or always open"),
        ("9:75-12", "'9:75' is not a time of day"),
        *((text, "these are no opening hours") for text in ("9.5-12", "9,30-12", "10:00", "by appointment", "12-Sep")),
        ("9-17, closed 12-13", "cannot read it from 'closed 12-13' on"),
        ("after 9, before 12", "these are no opening hours"),
        ("9-17 Mo-Fr", "write the days before their hours"),
        ("Mo-Fr 9-17; We 9-12", "Wednesday has hours twice"),
        ("#N/A", "holds the error"),
    ],
)
def test_hours_with_two_meanings_or_none_are_refused_with_their_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"row 2, column 'Hours': .*{re.escape(message)}"):
        read(tmp_path, {"Hours": text})


@pytest.mark.parametrize(
    ("cells", "windows"),
    [
        ({"earliest": "9.30", "latest": "2pm"}, "09:30-14:00"),
        ({"earliest": "10", "latest": "10"}, "10:00-10:00"),
        ({"Opens": "16:00", "Closes": "02:00"}, "16:00-26:00"),
        ({"Frühestens": "ab 14 Uhr", "Spätestens": ""}, "14:00-24:00"),
        ({"earliest": "", "latest": "0930"}, "00:00-09:30"),
        ({"earliest": "00:00", "latest": "00:00"}, None),
        ({"Deliver by": "by 10h30"}, "00:00-10:25"),
        ({"Öffnungszeiten": BREAK, "Deadline": "14:00"}, "09:00-12:00 13:00-13:55"),
        ({"Horario": BREAK, "Time window": "11-15", "earliest": "11:30"}, "11:30-12:00 13:00-15:00"),
        *(({"latest": text}, "00:00-14:30") for text in ("2024-05-15T14:30:00", "15.5.2024 14.30", "5/15/24 2:30 PM")),
        ({"latest": "1899-12-30 14:30:00"}, "00:00-14:30"),
        ({"earliest": "2024-05-14 22:00", "latest": "2024-05-15 11:00"}, "00:00-11:00"),
        ({"earliest": "2024-05-15", "latest": "2024-05-15"}, None),
        ({"deadline": "2024-05-16 09:00"}, None),
    ],
)
def test_every_column_holds_and_a_deadline_is_for_the_end_of_the_service(tmp_path, cells, windows):
    assert spelt(read(tmp_path, cells)) == windows


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"earliest": "9", "latest": "5"}, "row 2, columns 'earliest' and 'latest': from 9 to 5: it may end in the"),
        ({"earliest": "2024-05-15 12:00", "latest": "2024-05-15 11:00"}, "it ends before it begins"),
        ({"deadline": "3:30"}, "row 2, column 'deadline': 3:30 may be at night or in the afternoon"),
        ({"latest": "1020"}, "a time of day or minutes after midnight"),
        ({"latest": "0.4375"}, "is not one time of day"),
        ({"latest": "9-12"}, "is not one time of day"),
        ({"latest": "30"}, "is not a time of day"),
        ({"latest": "05/06/2024 10:00"}, "may have the day or the month first"),
        ({"latest": "2024-05-15T10:00:00Z"}, "without a time zone"),
        ({"Open": "yes"}, "--column earliest= leaves it out"),
        ({"Earliest (min)": "15"}, "row 1: column 'Earliest (min)' counts minutes or seconds"),
        ({"Closes": "17", "Latest": "12"}, "both 'Latest' and 'Closes' give the latest"),
    ],
)
def test_times_that_are_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, cells)


@pytest.mark.parametrize(
    "cells",
    [
        {"hours": "Closed"},
        {"hours": "Sa-Tu 9-17"},
        {"hours": "19-22"},
        {"hours": "10-18", "deadline": "10:04"},
        {"deadline": "2024-05-14"},
        {"earliest": "2024-05-16 09:00"},
        {"earliest": "9999-01-01"},
    ],
)
@pytest.mark.parametrize("day", [DAY, DAY._replace(start=0)])
def test_a_customer_who_is_never_open_has_only_windows_outside_the_day(tmp_path, cells, day):
    sheet = read(tmp_path, cells, day)
    assert all(closes < day.start or day.end < opens for opens, closes in sheet.customers[0].windows)
    assert all(f"'{title}': {text}" in sheet.never_open["a"] for title, text in cells.items())


@pytest.mark.parametrize(
    ("cells", "windows", "warning"),
    [
        ({"hours": "22-02"}, "22:00-26:00", "read hours that go on past midnight in 1 row of column 'hours' (row 2)"),
        ({"hours": "05:00-21:00"}, "05:00-21:00 29:00-45:00", None),
        ({"hours": "24/7"}, None, None),
        ({"earliest": "01:00", "latest": "03:00"}, "01:00-03:00 25:00-27:00", None),
        ({"deadline": "02:00"}, "00:00-25:55", "for the next morning's"),
        ({"earliest": "19:00"}, "19:00-30:00", None),
        ({"latest": "2024-05-16 01:00"}, "00:00-25:00", "read another date than 2024-05-15"),
    ],
)
def test_a_day_that_goes_past_midnight(tmp_path, cells, windows, warning):
    sheet = read(tmp_path, cells, NIGHT)
    assert spelt(sheet) == windows
    assert [warning in each for each in sheet.warnings if "no demand" not in each] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("value", "number_format", "windows"),
    [
        *((datetime.time(14, 30), each, "00:00-14:30") for each in ("h:mm", "hh:mm:ss", "h:mm AM/PM", "[h]:mm")),
        (datetime.time(3), "hh:mm", "00:00-03:00"),
        (datetime.datetime(2024, 5, 15, 14, 29, 59, 999_000), "h:mm", "00:00-14:30"),
        (datetime.date(2024, 5, 15), "yyyy-mm-dd", None),
        (1.0, "hh:mm", None),
        (14, "General", "00:00-14:00"),
    ],
)
def test_a_workbooks_times(tmp_path, value, number_format, windows):
    assert spelt(read_cell(tmp_path, "latest", value, number_format)) == windows


@pytest.mark.parametrize(
    ("title", "value", "number_format", "message"),
    [
        ("hours", datetime.date(2024, 9, 12), "d-mmm", "as a spreadsheet makes of 9-12"),
        *(("latest", value, "General", "may be hours and minutes, decimal hours") for value in (9.3, 9.25, 0.5)),
        ("latest", datetime.time(3), "h:mm", "may be at night or in the afternoon"),
        ("latest", datetime.time(0, 10, 30), "mm:ss", "shows no hours"),
    ],
)
def test_a_workbooks_cells_that_are_refused(tmp_path, title, value, number_format, message):
    with pytest.raises(InputError, match=f"row 2, column '{title}': .*{message}"):
        read_cell(tmp_path, title, value, number_format)


def test_a_column_of_times_that_is_not_read_is_pointed_out(tmp_path):
    cells = {"Wunschzeit": "10:00-12:00", "Phone": "030 12345"}
    sheet = read(tmp_path, cells)
    assert spelt(sheet) is None
    assert any("will not keep the times of day in 'Wunschzeit';" in each for each in sheet.warnings)
    assert spelt(read(tmp_path, cells, columns={"window": "wunschzeit"})) == "10:00-12:00"
    assert spelt(read(tmp_path, {"hours": "many"}, columns={"opening_hours": None})) is None


def test_any_spans_in_any_clear_spelling_are_read_back():
    styles = [
        lambda h, m: f"{h:02}:{m:02}",
        lambda h, m: f"{h:02}.{m:02}",
        lambda h, m: f"{h:02}{m:02}",
        lambda h, m: f"{h:02}h{m:02}" if m else f"{h:02}h",
        lambda h, m: f"{h % 12 or 12}{f':{m:02}' * bool(m)} {'AM' if h < 12 else 'p.m.'}",
    ]
    for seed in range(500):
        rng = random.Random(seed)
        minutes = sorted(rng.sample(range(0, 1440, 15), 2 * rng.randint(1, 3)))
        pairs = list(zip(minutes[::2], minutes[1::2], strict=True))
        style, dash = rng.choice(styles), rng.choice(["-", " - ", "\u2013", " to "])
        spans = (dash.join(style(*divmod(minute, 60)) for minute in pair) for pair in pairs)
        text = rng.choice([",", ", ", ";", " / ", " ", "\n", " and "]).join(spans)
        assert parse_opening_hours(text)[0] == [(60 * opens, 60 * closes) for opens, closes in pairs], text


def test_any_text_is_read_or_refused_with_its_place(tmp_path):
    pieces = [
        "9",
        "12",
        "17",
        "0",
        "24",
        "30",
        "00",
        ":",
        ".",
        "-",
        "-",
        "-",
        " ",
        ",",
        "h",
        "am",
        "pm",
        "Mo",
        "We",
        "/",
    ]
    read_some = 0
    for seed in range(600):
        rng = random.Random(seed)
        titles = rng.sample(["hours", "earliest", "latest", "deadline"], rng.randint(1, 2))
        cells = {title: "".join(rng.choices(pieces, k=rng.randint(1, 4))) for title in titles}
        try:
            read_some += bool(read(tmp_path, cells, rng.choice([DAY, NIGHT])).customers[0].windows)
        except InputError as error:
            assert ", row 2, column" in str(error)  # noqa: PT017
    assert read_some > 10
