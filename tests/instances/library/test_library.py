import hashlib
from collections import Counter

import pytest

from instances.formats import as_instance, read_instance
from instances.library import LIBRARY, class_of, matching
from instances.library.references import entries, reference_of
from instances.runtime.errors import InputError


@pytest.mark.parametrize(
    ("sets", "digest"),
    [
        (("paper", "sparse", "windows"), "8cef8be801a9736b9a29d38a85baee10b27a616c524ae98d2b97d3de48df2312"),
        (("day",), "b14273baa726da369fabb81de9f1e11346973e5988139292b3847b5f1aaa5b10"),
    ],
)
def test_the_files_never_change(sets, digest):
    """Published results rest on these bytes. A new set gets a digest of its own."""
    paths = sorted((path for name, path in LIBRARY.items() if name.startswith(sets)), key=lambda path: path.name)
    assert hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest() == digest


def test_the_classes_are_the_papers_and_three_smaller_sets():
    paper = {25: 10, 50: 10, 100: 10, 200: 3, 300: 3, 400: 3, 500: 3}
    wanted = {f"paper-q{q}-{n}": count for q in (4, 20) for n, count in paper.items()}
    wanted |= {f"{name}-q{q}-{n}": 3 for name in ("windows", "sparse") for q in (4, 20) for n in (25, 50, 100)}
    wanted |= {f"day-q20-{n}": 3 for n in (10, 15, 25, 50)}
    assert Counter(map(class_of, LIBRARY)) == wanted


def test_each_instance_is_what_its_name_says_and_has_its_own_reference():
    first_customers = set()
    for name in LIBRARY:
        kind, capacity, customers, _ = name.split("-")
        instance = read_instance(name)
        assert (instance.name, len(instance.customers)) == (name, int(customers))
        assert f"q{instance.fleet[0].capacity}" == capacity
        assert all(bool(customer.windows) == (kind in ("windows", "day")) for customer in instance.customers)
        assert {trip.repeat.every_s for trip in instance.trips} == {1800 if kind == "sparse" else 300}
        assert reference_of(instance) == entries()[name].reference
        first_customers.add((instance.customers[0].lat, instance.customers[0].lon))
    assert len(first_customers) == len(matching("paper-*")) + len(matching("day-q20-1?-*"))


def test_the_day_set_has_every_rule():
    for instance in map(read_instance, matching("day-*")):
        assert (instance.objective, instance.margin_s, instance.fleet[0].turnaround_s) == ("money", 60, 900)
        assert all([*dict(instance.prices).values(), instance.fleet[0].price, instance.customers[0].skip_price])


def test_a_pattern_gives_names_in_natural_order():
    assert matching("paper-q4-25-*") == [f"paper-q4-25-{number}" for number in range(1, 11)]
    assert matching("rome-*") == []


def test_a_reference_is_for_the_same_problem_under_any_name():
    instance = read_instance("paper-q20-25-1")
    reference = entries()["paper-q20-25-1"].reference
    assert reference_of(instance.replace(name="mine", notes=["a copy"]), "travel") == reference
    assert reference_of(instance.replace(objective="duration"), "travel") == reference
    assert reference_of(instance, "duration") is None
    for change in ({"range_m": 15_999}, {"robots": 30}, {"boarding_s": 16}, {"customers": instance.customers[1:]}):
        assert reference_of(instance.replace(**change)) is None


def test_a_users_file_wins_over_a_name_of_the_library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(as_instance("paper-q4-25-1").customers) == 25
    read_instance("rome-8").write("paper-q4-25-1")
    assert len(as_instance("paper-q4-25-1").customers) == 8


@pytest.mark.parametrize("name", ["paper-q4-25-11", "paper-q4-25-*"])
def test_a_near_miss_of_a_name_points_to_the_list(name):
    with pytest.raises(InputError, match="adrrpt library"):
        read_instance(name)
