import pytest

from instances.examples import EXAMPLES, example, rome
from instances.examples.generator import generate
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
    with pytest.raises(InputError, match="only 'rome-50', 'rome-8'"):
        example("paris")


@pytest.mark.parametrize("kind", ["hours", "slots", "mixed"])
def test_windows_move_no_customer_and_each_can_still_be_served_alone(kind):
    settings = {"seed": 2, "end": "11:00", "margin_s": 60}
    plain, instance = generate(30, 4, **settings), generate(30, 4, windows=kind, slot_s=600, **settings)
    assert [each.model_copy(update={"windows": None}) for each in instance.customers] == list(plain.customers)
    assert (instance.name, instance.margin_s) == (f"rome-c30-q4-s2-{kind}", 60)
    assert instance == generate(30, 4, windows=kind, slot_s=600, **settings)
    assert unserved_alone(build_network(instance)) == []
    shapes = {(len(each.windows), each.windows[0].closes - each.windows[0].opens == 600) for each in instance.customers}
    hours, slots = {(1, False), (2, False)}, {(1, True)}
    assert shapes == {"hours": hours, "slots": slots, "mixed": hours | slots}[kind]
    assert all(8 * 3600 <= a <= b <= 11 * 3600 for each in instance.customers for a, b in each.windows)
