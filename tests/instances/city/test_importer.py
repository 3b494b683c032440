import json

import openpyxl
import pytest

from adrrpt_mip.cli.app import run
from instances.problem.model import Detour
from instances.runtime.errors import InputError
from tests.town import CUSTOMERS, DEPOT, FEED, FREQUENCIES, WEDNESDAY, import_town, runs, write_feed

FAR = CUSTOMERS + "far,45.2,9.0,1,0\nheavy,45.0,9.001,21,0\n"


def test_the_defaults_are_used_and_printed(tmp_path):
    imported = import_town(tmp_path)
    instance, fleet = imported.instance, imported.instance.fleet[0]
    assert (instance.name, instance.objective, instance.start, instance.end) == (
        "town-2024-05-15",
        "duration",
        28800,
        64800,
    )
    assert (instance.speed_kmh, instance.boarding_s, instance.max_access_m, instance.max_transfer_m) == (
        6,
        30,
        1500,
        400,
    )
    assert (fleet.count, fleet.capacity, fleet.range_m, instance.walking) == (None, 20, 16_000, Detour(1.3))
    assert [trip.line for trip in instance.trips] == ["1", "Riverside"]
    for phrase in (
        "08:00-18:00",
        "unlimited",
        "16 km",
        "6 km/h",
        "30 s",
        "1,500 m",
        "400 m",
        "4 of the feed's 4 stops",
    ):
        assert phrase in str(imported)


def test_each_depot_gets_a_fleet(tmp_path):
    imported = import_town(tmp_path, depots=[DEPOT, "45.03, 9.03"], robots=3, range_m=None)
    assert [(fleet.depot, fleet.count) for fleet in imported.instance.fleet] == [("depot-1", 3), ("depot-2", 3)]
    assert imported.warnings == ("no stop is within the access limit of depot-2",)


@pytest.mark.parametrize(
    ("settings", "kept", "dropped"),
    [
        ({"modes": ["Light rail"]}, "down", "1 trip of other modes"),
        ({"lines": ["uptown"]}, "up", "1 trip of other lines"),
        ({"lines": "1,r2", "avoid_lines": 1}, "down", "1 trip of lines to avoid"),
        ({"hours": "09:30-12:00"}, "down", "1 trip with no ride within the hours"),
    ],
)
def test_trips_are_chosen_and_accounted_for(tmp_path, settings, kept, dropped):
    imported = import_town(tmp_path, **settings)
    assert [trip.id for trip in imported.instance.trips] == [kept]
    assert imported.dropped == (dropped,)


def test_robots_ride_through_a_stop_that_they_avoid(tmp_path):
    tables = {"frequencies": FREQUENCIES + "up,09:00:00,09:11:00,600\n"}
    instance = import_town(tmp_path, tables, avoid_stops=["A", "Castle"]).instance
    assert runs(instance, "up") == ["B 09:05:00 D 09:15:00", "B 09:15:00 D 09:25:00"]


def test_rides_lie_within_the_ride_hours(tmp_path):
    tables = {"frequencies": FREQUENCIES + "up,08:00:00,18:00:00,600\n"}
    instance = import_town(tmp_path, tables, ride_hours=["09:10-09:35", "09:00-09:20", "12:00-12:05"]).instance
    assert runs(instance, "up") == [
        "A 09:00:00 B 09:05:00 C 09:10:00 D 09:15:00",
        "C 09:00:00 D 09:05:00",
        "A 09:10:00 B 09:15:00 C 09:20:00 D 09:25:00",
        "A 09:20:00 B 09:25:00 C 09:30:00 D 09:35:00",
        "A 09:30:00 B 09:35:00",
        "A 12:00:00 B 12:05:00",
        "C 12:00:00 D 12:05:00",
    ]


def test_what_is_not_step_free_is_counted_or_left_out(tmp_path):
    tables = {"trips": FEED["trips"].replace("down,", "down,2")}
    assert import_town(tmp_path, tables).warnings == (
        "marked not step-free: 1 of 2 trips; --step-free leaves them out",
    )
    strict = import_town(tmp_path, tables, step_free=True)
    assert strict.dropped == ("1 trip marked not step-free",)
    assert strict.warnings == ("taken as step-free, though the feed does not say: 2 of 4 stops",)


def test_customers_keep_their_ids_when_others_have_them_too(tmp_path):
    instance = import_town(tmp_path, customers=CUSTOMERS.replace("007", "D").replace("Café Noir", "depot")).instance
    assert [place.id for place in instance.places] == ["depot+", "A", "B", "C", "stop:D", "D", "depot"]
    assert instance.trips[0].calls[-1].stop == "stop:D"


def test_customers_that_cannot_be_served_alone_are_named_and_can_be_left_out(tmp_path):
    kept = import_town(tmp_path, customers=FAR)
    assert list(kept.unreachable) == ["far", "heavy"]
    assert "heavy: its demand of 21 is over the capacity of 20" in str(kept)
    assert len(kept.instance.customers) == 4
    dropped = import_town(tmp_path, customers=FAR, drop_unreachable=True).instance
    assert dropped == import_town(tmp_path).instance.replace(unreachable=kept.instance.unreachable)
    assert {each.customer.id: each.reason for each in dropped.unreachable} == kept.unreachable


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"customers": CUSTOMERS + "x,9.0,45.06,1,0\n"}, "customers.csv, row 4: .* look swapped"),
        ({"customers": CUSTOMERS + "x,45.06,-9,1,0\n"}, "row 4: .* longitude's sign"),
        ({"customers": CUSTOMERS + "x,0,0,1,0\n"}, "row 4: 0,0 is over 500 km from the nearest stop: .* cannot find"),
        ({"customers": "Y,X\n9.0,45.06\n"}, "row 2: .* look swapped .*from columns 'Y' and 'X'"),
        ({"depots": DEPOT[::-1]}, "depot: .* look swapped"),
        ({"depots": "45,0,9,0"}, "depots.*write LAT,LON"),
        ({"date": "15/05/2024"}, "date: .*write YYYY-MM-DD"),
        ({"hours": "22:00-02:00"}, "hours: .*write 02:00 as 26:00"),
        ({"hours": "19:00-20:00"}, "run between 09:00:00 and 10:15:00"),
        ({"capacity": -1}, "capacity: must be at least 0"),
        ({"detuor": 1.2}, "did you mean 'detour'"),
        ({"modes": "hovercraft"}, "not a mode; the modes are tram"),
        ({"modes": "ferry"}, "no ferry runs on 2024-05-15, only bus, tram"),
        ({"lines": "Riversid"}, "no line has the id or name 'Riversid'; did you mean 'Riverside'"),
        ({"avoid_stops": ""}, "no stop has the id or name ''"),
        ({"avoid_lines": ["r1", "r2"]}, "nothing is left to ride .*2 trips of lines to avoid"),
        ({"range_m": 10, "drop_unreachable": True}, "no customer can be served alone"),
    ],
)
def test_a_mistake_is_named(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        import_town(tmp_path, **settings)


@pytest.mark.parametrize(
    ("title", "labels", "expected"),
    [
        ("address", ["Po 1", "Po 9", "Adda 4"], ["3 different addresses share one position"]),
        ("name", ["Anna", "Ben", "Cleo"], ["3 different customers share one position"]),
        ("address", ["Po 1", "PO 1.", "po  1", "Adda 4"], []),
    ],
)
def test_many_addresses_at_one_position_are_a_warning(tmp_path, title, labels, expected):
    rows = "".join(f"c{k},45.061,9.001,1,0,{label}\n" for k, label in enumerate(labels))
    imported = import_town(tmp_path, customers=f"id,lat,lon,demand,service_min,{title}\n{rows}")
    assert [warning.split(": ")[1].split(",")[0] for warning in imported.warnings] == expected


def test_positions_that_were_cut_short_are_a_warning(tmp_path):
    rows = "".join(f"c{k},45.0{k},9.01,1,0\n" for k in range(5))
    assert import_town(tmp_path, customers=f"id,lat,lon,demand,service_min\n{rows}").warnings == (
        "no position in columns 'lat' and 'lon' has more than 2 decimals, so each may be 500 m off or more",
    )
    assert import_town(tmp_path, customers=CUSTOMERS + rows).warnings == ()


def test_flags_pick_sheets_and_columns(tmp_path, capsys):
    book = openpyxl.Workbook()
    for number, title in enumerate(["North, far", "South", "Returns"], 1):
        sheet = book.create_sheet(title)
        sheet.append(["Nr = key", "lat", "lon", "Totes"])
        sheet.append([f"0{number}", 45.061, 9.001, number])
    book.save(tmp_path / "orders.xlsx")
    command = ["import", "--gtfs", str(write_feed(tmp_path / "town.zip")), "--date", WEDNESDAY, "--depot", "45,9"]
    command += ["--customers", str(tmp_path / "orders.xlsx"), "--out", str(tmp_path / "city.json")]
    command += ["--sheet", "North, far", "--sheet", "South", "--column", "id=Nr = key", "--column", "demand=Totes"]
    assert run(command) == 0
    customers = json.loads((tmp_path / "city.json").read_text(encoding="utf-8"))["customers"]
    assert [(customer["id"], customer["demand"]) for customer in customers] == [("01", 1), ("02", 2)]
    for flag, message in (("Totes", "write FIELD=TITLE"), ("id=Totes", "the id is given twice")):
        assert run([*command, "--column", flag]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("folder", "flags", "status", "phrase"),
    [
        ("unclosed-quote", [], 2, "row 3: a quote opens here"),
        ("minutes-read-as-hours", [], 2, "row 2, column 'service_min': '5:00' may be hours and minutes"),
        ("second-sheet-ignored", [], 2, "the sheets 'North', 'South' each have positions"),
        ("second-sheet-ignored", ["--sheet", "North", "--sheet", "South"], 0, "5 customers, with a demand of 11"),
        ("hidden-rows", [], 0, "read 2 rows hidden or filtered out"),
        ("hash-id-skipped", [], 2, "'#1002' has no position"),
        ("order-and-customer-ids", [], 0, "3 customers, with a demand of 6"),
        ("placeholder-point", [], 0, "8 different addresses share one position"),
    ],
)
def test_ordinary_sheets_that_go_wrong(shared, tmp_path, capsys, folder, flags, status, phrase):
    inputs = shared / "inputs" / f"sheet-{folder}"
    command = ["import", "--gtfs", str(inputs / "feed"), "--date", "2026-03-04", "--depot", "45.0,9.0", *flags]
    command += ["--customers", str(next(inputs.glob("customers.*"))), "--out", str(tmp_path / "city.json")]
    assert run(command) == status
    assert phrase in "".join(capsys.readouterr())
