import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

from instances.problem.model import Customer, Instance, WalkMatrix
from instances.runtime.errors import InputError
from tests.harbour import harbour, harbour_data
from tests.random_instances import random_instance

REMOVE = ...


def changed(path, value):
    data = holder = harbour_data()
    for key in path[:-1]:
        holder = holder[key]
    if value is REMOVE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return data


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["speed_kmh"], REMOVE, "the key 'speed_kmh' is missing"),
        (["speed_kmh"], 0, "speed_kmh: must be at least 0.001, not 0"),
        (["speed_kmh"], float("nan"), "speed_kmh: "),
        (["boarding"], 30, "unknown key 'boarding'; did you mean 'boarding_s'?"),
        (["objective"], "time", "objective: must be 'travel', 'duration' or 'money', not 'time'"),
        (["end"], "07:00", "end: 07:00:00 is before the start, 08:00:00"),
        (["start"], "8h", "start: '8h' is not a time"),
        (["customers"], "a", "customers: must be a list"),
        (["customers", 1, "demand"], -1, "customers[1] (id 'b'): demand: must be at least 0, not -1"),
        (["customers", 1, "demand"], 1.5, "customers[1] (id 'b'): demand: must be a whole number, not 1.5"),
        (["customers", 1, "demand"], True, "demand: must be a number, not True"),
        (["customers", 1, "demand"], 10**30, "demand: must be at most 1,000,000,000"),
        (["customers", 1, "demand"], REMOVE, "customers[1] (id 'b'): the key 'demand' is missing"),
        (["customers", 1, "id"], "pier", "customers[1]: the id 'pier' is already that of stops[0]"),
        (["customers", 0, "lat"], 100, "lat: must be at most 90"),
        (["customers", 0, "lat"], 40, "customers[0] (id 'a'): give both lat and lon"),
        (["fleet"], [], "fleet: needs at least one entry"),
        (["fleet", 0, "depot"], "Depot", "no depot has the id 'Depot'; did you mean 'depot'?"),
        (["trips", 1, "id"], "out", "trips[1]: the id 'out' is already that of trips[0]"),
        (["trips", 0, "calls", 1, 0], "a", "trips[0] (id 'out'): call 2: no stop has the id 'a'"),
        (["trips", 0, "calls", 2, 1], "08:12", "call 3: time goes back, from 08:13:00 to 08:12:00"),
        (["trips", 0, "calls", 1], ["buoy"], "call 2: must be [stop, arrival, departure]"),
        (["trips", 1, "calls", 0, 3], "board", "call 1: the fourth item must be"),
        (["trips", 0, "repeat", "every_s"], 0, "trips[0] (id 'out'): repeat: every_s: must be at least 1"),
        (["trips", 0, "repeat"], {"every_s": 1, "until": "99999:00"}, "over the limit of 20,000,000 calls"),
        (["walking"], {"detour": 1.3}, "depots[0] (id 'depot'): walking by 'detour' needs lat and lon"),
        (["walking"], {"detour": 0}, "walking: detour: must be a number above 0"),
        (["walking", "detour"], 1.3, "walking: must have exactly one of the keys"),
        (["walking"], {"matrix_m": [[0]]}, "matrix_m: has 1 rows, but there are 6"),
        (["walking"], {"matrix_m": [[0] * 6] * 5 + [[0]]}, "row 6 (from 'b') has 1 entries"),
        (["walking"], {"matrix_m": [[0] * 5 + [-1]] * 6}, "row 1 (from 'depot'): entry 6 (to 'b'): must be whole"),
        (["walking"], {"matrix_m": [[0] * 5 + ["7"]] * 6}, "entry 6 (to 'b'): must be whole metres"),
        (["walking", "pairs_m", 1, 2], 0.5, "pair 2 ('pier' to 'depot'): must be whole metres"),
        (["walking", "pairs_m", 1, 2], 10**400, "pair 2 ('pier' to 'depot'): must be whole metres"),
        (["walking", "pairs_m", 1, 0], "x", "pair 2: no depot, stop or customer has the id 'x'"),
        (["walking", "pairs_m", 1], ["depot", "pier", 7], "'depot' to 'pier' is given twice, as 100 m and as 7 m"),
        (["customers"], [None] * 10_001, "customers: 10,001 entries are over the limit of 10,000"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_data_gets_its_place_and_cause(path, value, message):
    with pytest.raises(InputError) as caught:
        Instance(**changed(path, value))
    assert message in str(caught.value)


def paths(value, path=()):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (*path, key)
        yield from paths(value[key], (*path, key))


@pytest.mark.parametrize("junk", [None, -1, 1e300, "", "x", [], [[]], {}, {"id": []}, True, REMOVE], ids=repr)
def test_junk_anywhere_is_refused_or_gives_a_sound_instance(junk):
    refused = 0
    for path in paths(harbour_data()):
        try:
            instance = Instance(**changed(path, junk))
        except InputError:
            refused += 1
        else:
            assert instance.replace() == instance
    assert refused > 50


def test_dataframes_give_the_same_instance_as_lists():
    data = harbour_data()
    calls = [
        {
            "trip": trip["id"],
            **dict(zip(["stop", "arrival", "departure", "only"], call, strict=False)),
            **trip["repeat"],
        }
        for trip in data["trips"]
        for call in trip["calls"]
    ]
    frames = {
        "start": datetime.time(8),
        "end": np.int64(12 * 3600),
        "depots": ["depot"],
        "stops": pd.DataFrame(data["stops"]),
        "customers": pd.DataFrame(data["customers"]).set_index("id").astype(float).assign(phone="none"),
        "fleet": pd.DataFrame(data["fleet"]).assign(count=np.nan),
        "trips": pd.DataFrame(calls),
        "walking": {"pairs_m": pd.DataFrame(data["walking"]["pairs_m"][::-1], columns=["from", "to", "metres"])},
    }
    with pytest.warns(UserWarning, match="customers: the column 'phone' is ignored"):
        assert Instance(**{**data, **frames}) == harbour()


def test_a_matrix_in_a_dataframe_is_read_by_its_labels():
    instance = random_instance(3)
    ids = [place.id for place in instance.places]
    frame = pd.DataFrame(instance.walking.metres, ids, ids).replace(-1, np.nan).iloc[::-1]
    assert instance.replace(walking={"matrix_m": frame}) == instance
    with pytest.raises(InputError, match="missing are 'D0'"):
        instance.replace(walking={"matrix_m": frame.drop(columns="D0")})


def test_a_misspelt_column_is_not_ignored():
    with pytest.raises(InputError, match="customers: unknown column 'service'; did you mean 'service_s'"):
        harbour(customers=pd.DataFrame({"id": ["a"], "demand": [1], "service": [60]}))


def test_replace_changes_a_copy():
    instance = harbour()
    copy = instance.replace(boarding_s=300, capacity=9, range_m=None, robots=2)
    assert (copy.boarding_s, copy.fleet[0].capacity, copy.fleet[0].range_m, copy.fleet[0].count) == (300, 9, None, 2)
    assert instance == harbour() != copy
    with pytest.raises(InputError, match="there are 2 fleets"):
        instance.replace(fleet=[{"id": name, "depot": "depot", "capacity": 1} for name in "xy"], robots=1)


def test_distances_follow_places_that_are_dropped_or_reordered():
    instance = random_instance(3, customers=3)
    kept = instance.replace(customers=instance.customers[:0:-1])
    assert kept.walking.metres[-2, -1] == instance.walking.metres[-1, -2]
    assert kept.walking.metres[0, -2] == instance.walking.metres[0, -1]
    assert sorted(harbour(customers=harbour().customers[1:]).walking.metres) == [100, 100, 150, 150]
    with pytest.raises(InputError, match="no distances for 'new'"):
        instance.replace(customers=[Customer(id="new", demand=1)])


@pytest.mark.parametrize("instance", [harbour(), random_instance(1)], ids=["pairs", "matrix"])
def test_instances_are_immutable_values(instance):
    copy = pickle.loads(pickle.dumps(instance))
    assert {instance: "found"}[copy] == "found"
    with pytest.raises(ValueError, match="frozen"):
        copy.boarding_s = 1
    with pytest.raises(ValueError, match="read-only"):
        copy.walking.metres[0] = 1


def test_the_callers_array_stays_theirs():
    metres = np.ones((6, 6), np.int32)
    instance = harbour(walking=WalkMatrix(metres))
    metres[:] = 2
    assert instance.walking.metres.max() == 1
