import hashlib
import inspect

import pytest

from instances.examples import example, rome
from instances.examples.generator import generate
from instances.examples.names import short_name
from instances.library import EXAMPLES
from instances.network.alone import unserved_alone
from instances.network.network import build_network
from instances.runtime.errors import InputError


def test_the_papers_class():
    instance = generate(100, 4, seed=3)
    assert (len(instance.customers), len(instance.stops), len(instance.depots)) == (100, 20, 1)
    assert (instance.speed_kmh, instance.fleet[0].capacity, instance.fleet[0].range_m) == (6, 4, 16_000)
    assert {customer.demand for customer in instance.customers} == {1, 2, 3, 4}
    assert {customer.service_s for customer in instance.customers} == {120, 180, 240, 300}


def test_the_seed_decides():
    assert generate(10, 4, seed=1) == generate(10, 4, seed=1)
    assert generate(10, 4, seed=1).customers != generate(10, 4, seed=2).customers


def test_capacity_and_headway_move_no_customer():
    assert generate(10, 4).customers == generate(10, 20, headway_s=600).customers


def test_every_customer_can_be_served_alone_under_tight_settings():
    instance = generate(30, 2, stops=len(rome.STATIONS), headway_s=1200, range_m=3000, depots=3, end="09:30")
    assert (len(instance.fleet), instance.trips[0].repeat.every_s, instance.end) == (3, 1200, 34_200)
    assert unserved_alone(build_network(instance)) == []
    assert unserved_alone(build_network(instance.replace(range_m=1000)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stops": 500}, "stops: must be at most"),
        ({"range_m": 1}, "only 0 of the"),
        ({"end": "07:00"}, "before the"),
        ({"windows": "tight"}, "windows: .*slots"),
    ],
)
def test_settings_that_give_no_instance(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(10, 4, **arguments)


def test_the_examples():
    assert {name: len(example(name).customers) for name in EXAMPLES} == {"rome-8": 8, "rome-50": 50}
    with pytest.raises(InputError, match="only 'rome-8', 'rome-50'"):
        example("paris")


@pytest.mark.parametrize("kind", ["hours", "slots", "mixed"])
def test_windows_move_no_customer_and_each_can_still_be_served_alone(kind):
    settings = {"seed": 2, "end": "11:00", "margin_s": 60}
    plain, instance = generate(30, 4, **settings), generate(30, 4, windows=kind, slot_s=600, **settings)
    assert [each.model_copy(update={"windows": None}) for each in instance.customers] == list(plain.customers)
    slot = "" if kind == "hours" else "-slot600"
    assert (instance.name, instance.margin_s) == (f"rome-c30-q4-s2-{kind}-end1100{slot}-margin60", 60)
    assert instance == generate(30, 4, windows=kind, slot_s=600, **settings)
    assert unserved_alone(build_network(instance)) == []
    shapes = {(len(each.windows), each.windows[0].closes - each.windows[0].opens == 600) for each in instance.customers}
    hours, slots = {(1, False), (2, False)}, {(1, True)}
    assert shapes == {"hours": hours, "slots": slots, "mixed": hours | slots}[kind]
    assert all(8 * 3600 <= a <= b <= 11 * 3600 for each in instance.customers for a, b in each.windows)


OTHER_VALUES = {
    "customers": (4, "rome-c4-q4-s0-slots"),
    "capacity": (5, "rome-c3-q5-s0-slots"),
    "seed": (1, "rome-c3-q4-s1-slots"),
    "windows": ("none", "rome-c3-q4-s0"),
    "stops": (5, "rome-c3-q4-s0-slots-stops5"),
    "headway_s": (600, "rome-c3-q4-s0-slots-headway600"),
    "range_m": (None, "rome-c3-q4-s0-slots-norange"),
    "depots": (2, "rome-c3-q4-s0-slots-depots2"),
    "start": ("08:00:30", "rome-c3-q4-s0-slots-start080030"),
    "end": ("11:00", "rome-c3-q4-s0-slots-end1100"),
    "max_demand": (2, "rome-c3-q4-s0-slots-maxdemand2"),
    "objective": ("duration", "rome-c3-q4-s0-slots-duration"),
    "slot_s": (3600, "rome-c3-q4-s0-slots-slot3600"),
    "margin_s": (60, "rome-c3-q4-s0-slots-margin60"),
}
PRICED_VALUES = {
    "hour_price": (1.2, "rome-c3-q4-s0-slots-money-hour1.20"),
    "km_price": (0.01, "rome-c3-q4-s0-slots-money-km0.01"),
    "ride_price": (2, "rome-c3-q4-s0-slots-money-ride2"),
    "robot_price": (25, "rome-c3-q4-s0-slots-money-robot25"),
    "skip_price": (0, "rome-c3-q4-s0-slots-skip0"),
    "turnaround_s": (900, "rome-c3-q4-s0-slots-turnaround900"),
}


@pytest.mark.filterwarnings("ignore:prices play no part")
@pytest.mark.parametrize("key", inspect.signature(generate).parameters)
def test_every_argument_shows_in_the_name(key):
    value, name = (OTHER_VALUES | PRICED_VALUES)[key]
    assert generate(**{"customers": 3, "capacity": 4, "windows": "slots", key: value}).name == name


def test_an_argument_without_effect_leaves_the_name():
    assert generate(3, 4, stops=10, start=8 * 3600, max_demand=9, slot_s=60) == generate(3, 4)


def test_but_for_its_name_an_instance_is_that_of_earlier_releases(tmp_path):
    instance = generate(**{key: value for key, (value, _) in OTHER_VALUES.items()} | {"windows": "mixed"})
    assert short_name(instance.name) == "rome-c4-q5-s1-mixed"
    assert short_name("rome-c4-q5-s1-mine") == "rome-c4-q5-s1-mine"
    instance.replace(name=short_name(instance.name)).write(path := tmp_path / "instance.json")
    assert hashlib.sha256(path.read_text().encode()).hexdigest()[:16] == "cfb8fb12c44e3a47"  # as 2f0da06 writes it
