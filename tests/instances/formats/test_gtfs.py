import codecs
import re
import zipfile

import pytest

from instances.formats.gtfs import files
from instances.formats.gtfs.modes import mode_of
from instances.runtime.errors import InputError
from tests.town import FEED, FREQUENCIES, STOP_TIMES, calls, import_town, runs, write_feed

DOWN = calls("down", "D 10:00:00", "A 10:15:00")
DATES = "service_id,date,exception_type\n"


def with_up(*visits, **tables):
    return {"stop_times": STOP_TIMES + calls("up", *visits) + DOWN, **tables}


def lines_of(text):
    return text.splitlines(keepends=True)


SAVED_AS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "spaces": lambda text: text.replace(",", " , "),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "rows twice": lambda text: text + "".join(lines_of(text)[1:]),
    "trailing commas": lambda text: lines_of(text)[0] + "".join(lines_of(text)[1:]).replace("\n", ",,,,,\n"),
    "bom and quotes": lambda text: (
        "\ufeff" + "\n".join('"' + row.replace(",", '","') + '"' for row in text.splitlines())
    ),
    "codes as decimals": lambda text: re.sub(r"(?<=,)(?<!r1,)(\d+)(?=[,\n])", r"\1.0", text),
    "utf-16": lambda text: text.encode("utf-16"),
    "header in words": lambda text: lines_of(text)[0].replace("_", " ").title() + "".join(lines_of(text)[1:]),
    "empty rows": lambda text: text + ",,\n" + "," * 20 + "\n   \n\x1a",
    "trailing commas in the header too": lambda text: text.replace("\n", ",\n"),
    "words for blanks": lambda text: text.replace(",\n", ",NULL\n"),
    "upper-case header": lambda text: lines_of(text)[0].upper() + "".join(lines_of(text)[1:]),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_feed_reads_the_same_however_it_was_saved(tmp_path, how):
    saved = import_town(tmp_path, {name: SAVED_AS[how](text) for name, text in FEED.items()})
    notes = [f"The import {warning}." for warning in saved.warnings]
    assert saved.instance == import_town(tmp_path).instance.replace(notes=notes)
    assert saved.instance.stops[0].name == "Älv"


@pytest.mark.parametrize("name", ["town", "town.zip"])
@pytest.mark.parametrize("inside", ["", "gtfs/2024/"])
def test_zip_or_folder_with_or_without_subfolders(tmp_path, name, inside):
    feed = write_feed(tmp_path / "elsewhere" / name if name == "town" else tmp_path / name, inside=inside)
    assert import_town(tmp_path, feed=feed).instance == import_town(tmp_path).instance


def test_ids_are_text_and_sequences_are_numbers(tmp_path):
    stops = "stop_id,stop_lat,stop_lon\n01,45,9\n1,45.02,9\nNA,45.06,9\n"
    rows = "up,9:10:00,9:10:00,NA,10\nup,9:00:00,9:00:00,01,2\nup,9:05:00,9:05:00,1,9\n"
    instance = import_town(tmp_path, {"stops": stops, "stop_times": STOP_TIMES + rows}).instance
    assert runs(instance, "up") == ["01 09:00:00 1 09:05:00 NA 09:10:00"]


@pytest.mark.parametrize(
    ("tables", "date"),
    [
        ({"calendar": None, "calendar_dates": DATES + "week,20240515,1\n"}, "2024-05-15"),
        ({"calendar": "", "calendar_dates": DATES + "week,20240515,1\n"}, "2024-05-15"),
        ({"calendar_dates": DATES + "week,20240518,1\n"}, "2024-05-18"),
        ({"calendar_dates": DATES, "frequencies": FREQUENCIES}, "2024-05-01"),
        ({"calendar_dates": DATES + "week,20240530,2\n"}, "2024-05-31"),
    ],
)
def test_calendars_in_any_mix(tmp_path, tables, date):
    assert len(import_town(tmp_path, tables, date=date).instance.trips) == 2


@pytest.mark.parametrize(
    ("date", "nearest"),
    [
        ("2024-05-15", "2024-05-13 .*2024-05-14 .*2024-05-16"),
        ("2030-01-01", "2024-05-31"),
        ("2001-01-01", "2024-05-01"),
    ],
)
def test_a_date_without_service_names_dates_with_some(tmp_path, date, nearest):
    with pytest.raises(InputError, match=f"no service on {date}.*{nearest}"):
        import_town(tmp_path, {"calendar_dates": DATES + "week,20240515,2\n"}, date=date)


def test_frequencies_start_at_their_window_and_stop_before_its_end(tmp_path):
    windows = (
        "up,07:00:00,08:30:00,1500\nup,17:30:00,19:00:00,1200\nup,12:00:00,12:20:00,600\nup,12:00:00,12:20:00,600\n"
    )
    instance = import_town(tmp_path, {"frequencies": FREQUENCIES + windows}).instance
    assert [run[2:7] for run in runs(instance, "up")] == ["07:50", "08:15", "12:00", "12:10", "17:30", "17:50"]
    assert runs(instance, "up")[2] == "A 12:00:00 B 12:05:00 C 12:10:00 D 12:15:00"


def test_late_trips_of_the_day_before_and_early_ones_of_the_day_after(tmp_path):
    night = with_up("A 23:50:00", "B 24:05:00", "C 24:20:00", "D 25:00:00")
    saturday = import_town(tmp_path, night, date="2024-05-18", hours="00:00-03:00").instance
    assert runs(saturday, "up") == ["B 00:05:00 C 00:20:00 D 01:00:00"]
    monday = import_town(tmp_path, night, date="2024-05-13", hours="00:00-36:00").instance
    assert runs(monday, "up") == ["A 23:50:00 B 24:05:00 C 24:20:00 D 25:00:00"]
    assert runs(monday, "down") == ["D 10:00:00 A 10:15:00", "D 34:00:00 A 34:15:00"]


def test_frequencies_of_the_day_before(tmp_path):
    tables = {"frequencies": FREQUENCIES + "up,23:30:00,24:31:00,1200\n"}
    instance = import_town(tmp_path, tables, hours="00:00-01:00").instance
    assert [run[:10] for run in runs(instance, "up")] == ["C 00:00:00", "A 00:10:00", "A 00:30:00"]


@pytest.mark.parametrize(
    ("visits", "expected"),
    [
        (("A 09:00:00", "B", "D 09:09:00"), "A 09:00:00 B 09:03:00 D 09:09:00"),
        (("A 09:00:00,,,0", "B,,,8", "D 09:09:00,,,9"), "A 09:00:00 B 09:08:00 D 09:09:00"),
        (("A 09:00:00,,,0", "B,,,", "D 09:09:00,,,9"), "A 09:00:00 B 09:03:00 D 09:09:00"),
        (("A 09:00:00,,,0", "B,,,0", "D 09:09:00,,,0"), "A 09:00:00 B 09:03:00 D 09:09:00"),
        (("A 09:00:00", "D", "A 09:10:00"), "A 09:00:00 D 09:05:00 A 09:10:00"),
        (("A 09:00:00", "A", "A 09:10:00"), "A 09:00:00 A 09:05:00 A 09:10:00"),
    ],
)
def test_blank_times_are_interpolated_by_distance(tmp_path, visits, expected):
    imported = import_town(tmp_path, with_up(*visits))
    assert runs(imported.instance, "up") == [expected]
    assert "blank in the feed, so interpolated: 1 of 5 times" in imported.warnings


def test_one_time_of_a_call_stands_for_both(tmp_path):
    rows = "up,,09:00:00,A,1\nup,09:05:00,09:06:00,B,2\nup,09:15:00,,D,3\n"
    trip = import_town(tmp_path, {"stop_times": STOP_TIMES + rows + DOWN}).instance.trips[0]
    assert [(call.arrival - 32400, call.departure - 32400) for call in trip.calls] == [(0, 0), (300, 360), (900, 900)]


def test_pickup_and_drop_off_types(tmp_path):
    imported = import_town(tmp_path, with_up("A 09:00:00,0,1", "B 09:05:00,1,1", "C 09:10:00,3,0", "D 09:15:00,,"))
    made = [(call.stop, call.only) for call in imported.instance.trips[0].calls]
    assert made == [("A", "board-only"), ("C", "alight-only"), ("D", None)]
    assert imported.dropped == ("1 pickup or drop-off that must be asked for: stop_id 'C' (stop_times.txt, row 4)",)


def test_platforms_take_what_they_lack_from_their_station(tmp_path):
    stops = FEED["stops"].replace("B,Bridge,45.02,9.0,,", "S,Central,45.021,9.0,,2\nB,,,,S,0")
    imported = import_town(tmp_path, {"stops": stops})
    assert [(stop.id, stop.name, stop.lat) for stop in imported.instance.stops][1] == ("B", "Central", 45.021)
    for settings in ({"step_free": True}, {"avoid_stops": "S"}, {"avoid_stops": "central"}):
        assert [stop.id for stop in import_town(tmp_path, {"stops": stops}, **settings).instance.stops] == list("ACD")


def test_extended_route_types():
    types = ["3", "701", "109", "401", "405", "900", "1200", "800", "", "9999"]
    assert " ".join(map(mode_of, types)) == "bus bus rail metro monorail tram ferry trolleybus other other"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stop_times": None}, "lacks stop_times.txt"),
        ({"stops": "\n"}, "stops.txt is empty"),
        ({"stops": "stop_id,stop_lat,stop_lon\n"}, "no stop in stops.txt has a position"),
        ({"stop_times": STOP_TIMES}, "nothing is left to ride.*2 trips with fewer than two sound calls"),
        ({"trips": "route_id,service_id,trip_id\n"}, "give no trip a day of service"),
        ({"trips": "route_id,trip_id\nr1,up\n"}, "trips.txt lacks the column service_id"),
        ({"trips": FEED["trips"].replace(",", ";")}, "trips.txt lacks the column trip_id.*with commas"),
        ({"routes": FEED["routes"] + 'r3,"3,x,3\n'}, "routes.txt, row 4: a quote is opened and not closed"),
        ({"calendar": None}, "give no trip a day of service"),
        ({"calendar": FEED["calendar"].replace("20240531", "31/05/24")}, "calendar.txt, row 2, end_date: '31/05/24'"),
        ({"Stops": FEED["stops"]}, "holds both stops.txt and Stops.txt"),
        ({"stops": "x" * 2_100_000}, "stops.txt has a line over the limit"),
        ({"stops": "x," * 500 + "\n"}, "limit of 200 columns"),
        ({"trips": FEED["trips"] + "x\n" * 3_000_000}, "trips.txt has more than the limit of 3,000,000 rows"),
        (
            with_up(*["A 09:00:00", "B 09:00:00"] * 300, frequencies=FREQUENCIES + "up,8:00:00,18:00:00,1\n"),
            "over the limit of 20,000,000 calls",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_table_is_refused_by_name(tmp_path, tables, message):
    with pytest.raises(InputError, match=f"town.zip: .*{message}"):
        import_town(tmp_path, tables)


def test_a_feed_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="over the limit of 10,000"):
        import_town(tmp_path, {"stops": FEED["stops"] + "\n" * 10_000})


def test_what_is_not_one_feed_is_refused(tmp_path):
    whole = write_feed(tmp_path / "whole.zip").read_bytes()
    (tmp_path / "cut.zip").write_bytes(whole[:-40])
    (tmp_path / "damaged.zip").write_bytes(whole[:60] + bytes(20) + whole[80:])
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.writestr("inner.zip", whole)
    write_feed(tmp_path / "deep.zip", inside="a/" * 5)
    write_feed(write_feed(tmp_path / "two", inside="bus/"), inside="rail/")
    for name, message in {
        "absent.zip": "No such file",
        "cut.zip": "neither a whole zip file nor a folder",
        "damaged.zip": "cannot read stops.txt",
        "outer.zip": "nested zips are not opened",
        "deep.zip": "limit of 4 nested folders",
        "two": "several feeds, such as bus and rail",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            import_town(tmp_path, feed=tmp_path / name)
