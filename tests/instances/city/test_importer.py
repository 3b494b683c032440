import pytest

from instances.errors import InputError
from instances.model import Detour
from tests.town import CUSTOMERS, DEPOT, FEED, FREQUENCIES, import_town, runs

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
    assert import_town(tmp_path, customers=FAR, drop_unreachable=True).instance == import_town(tmp_path).instance


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"customers": CUSTOMERS + "x,9.0,45.06,1,0\n"}, "customers.csv, row 4: .* look swapped"),
        ({"customers": CUSTOMERS + "x,45.06,-9,1,0\n"}, "row 4: .* longitude's sign"),
        ({"customers": CUSTOMERS + "x,0,0,1,0\n"}, "row 4: 0,0 is over 500 km from the nearest stop"),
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
