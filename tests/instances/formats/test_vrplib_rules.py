"""Prizes, fixed costs, reloads and several depots, with PyVRP as the judge of what a file means."""

import random
import re

import pytest

import adrrpt_mip as ad
from instances.formats import read_instance
from instances.formats.rounding import ROUNDINGS
from instances.formats.vrplib import is_from_vrplib, parse_sol, parse_sol_by_vehicle, parse_vrplib
from instances.problem.cost_model import rates_of
from instances.runtime.errors import InputError

HEAD = "DIMENSION: 4\nVEHICLES: 2\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\n"
BODY = "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\n4 30 40\nDEMAND_SECTION\n1 0\n2 0\n3 5\n4 5\n"
PRIZES = "PRIZE_SECTION\n1 0\n2 0\n3 20\n4 7\n"
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 1\n"
TWO_DEPOTS = "DEPOT_SECTION\n1\n2\nVEHICLES_DEPOT_SECTION\n1 1\n2 2\n"


def read(extra, rounding=None):
    return parse_vrplib(HEAD + BODY + extra, "", ROUNDINGS.get(rounding))


@pytest.mark.parametrize(("rounding", "scale"), [(None, 1), ("trunc", 1), ("dimacs", 10), ("exact", 1000)])
def test_a_whole_unit_of_distance_is_a_cent(rounding, scale):
    instance = read(PRIZES + "VEHICLES_FIXED_COST: 3", rounding)
    assert (instance.objective, instance.prices.km, instance.fleet[0].price) == ("money", 10, 3 * scale / 100)
    assert [customer.skip_price for customer in instance.customers] == [None, 20 * scale / 100, 7 * scale / 100]
    assert ("a cent is a unit" if scale == 1 else f"a cent is 1/{scale:,} of a unit") in instance.notes[-1]
    assert ad.solve(instance).cost == (12 + 3 + 7) * scale


def test_costs_that_say_nothing_leave_the_instance_as_it_was():
    idle = "VEHICLES_FIXED_COST: 0\nVEHICLES_UNIT_DISTANCE_COST: 1\nPRIZE_SECTION\n1 0\n2 0\n3 0\n4 0\n"
    assert read(idle + RELOADS + "VEHICLES_MAX_RELOADS: 0") == read("")


def test_vehicles_that_are_alike_make_one_fleet():
    (fleet,) = read(RELOADS + "VEHICLES_MAX_RELOADS: 2").fleet
    assert (fleet.id, fleet.count, fleet.turnaround_s) == ("vehicle", 2, 0)
    mixed = read("VEHICLES_RELOAD_DEPOT_SECTION\n2 1\n1\n")
    assert [(fleet.id, fleet.turnaround_s) for fleet in mixed.fleet] == [("vehicle-1", None), ("vehicle-2", 0)]


def test_several_depots_keep_the_numbers_of_a_solution():
    instance = read(TWO_DEPOTS)
    assert [place.id for place in instance.places] == ["0", "1", "2", "3"]
    assert [(fleet.depot, fleet.count) for fleet in instance.fleet] == [("0", 1), ("1", 1)]
    assert is_from_vrplib(instance)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (PRIZES.replace("7", "7.5"), "line 19: PRIZE_SECTION: must be a whole number, not 7.5; .*--round exact"),
        (PRIZES.replace("7", "-7"), "line 19: PRIZE_SECTION: must be 0 or more"),
        (PRIZES.replace("7", "1e11"), "line 19: .* limit of 10,000,000,000 cents"),
        (PRIZES.replace("1 0", "1 1"), "line 16: PRIZE_SECTION: the depot has a prize"),
        ("TYPE: PCVRP", "is PCVRP, but PRIZE_SECTION is missing"),
        ("TYPE: MTVRP", "is MTVRP, but VEHICLES_RELOAD_DEPOT_SECTION is missing"),
        (RELOADS + "VEHICLES_MAX_RELOADS: 1", "VEHICLES_MAX_RELOADS: a limit on the number of reloads .* not modelled"),
        (RELOADS + "VEHICLES_MAX_DISTANCE: 200", "VEHICLES_MAX_DISTANCE: .* reloads is not modelled"),
        (RELOADS + "DISTANCE: 200", "DISTANCE: .* reloads is not modelled"),
        (RELOADS + TWO_DEPOTS, "line 17: .* node 1, which is not the vehicle's own depot, is not modelled"),
        (RELOADS.replace("2 1\n", ""), "has no row for vehicle 2 of 2"),
        (RELOADS + "2 1", "line 18: .* vehicle 2 stands twice"),
        (TWO_DEPOTS.replace("2 2", "2 3"), "line 20: VEHICLES_DEPOT_SECTION: node 3 is not in DEPOT_SECTION"),
        (TWO_DEPOTS.replace("1\n2\n", "1\n4\n"), "several depots must be the first nodes"),
        (TWO_DEPOTS + "TIME_WINDOW_SECTION\n1 0 500\n2 0 400\n3 0 9\n4 0 99", "line 23: .* hours of their own"),
        ("VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 2", "line 17: .* differs by vehicle is not modelled"),
        ("VEHICLES_UNIT_DISTANCE_COST: 100000000", "cents that can be counted exactly"),
        ("CAPACITY_SECTION\n1 5\n2 6", "CAPACITY is given too"),
        ("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2", "'VEHICLES_ALLOWED_CLIENTS_SECTION': .* not modelled"),
    ],
)
def test_what_is_refused(extra, message):
    with pytest.raises(InputError, match=message):
        read(extra)


def test_a_prize_that_would_round_to_a_duty_is_refused():
    with pytest.raises(InputError, match=r"line 19: PRIZE_SECTION: the prize 0\.4 is rounded to 0"):
        read(PRIZES.replace("7", "0.4"), "round")


def test_the_longest_day_that_is_read_can_be_counted():
    text = HEAD + BODY.replace("30 40", "100000 0") + PRIZES
    instance = parse_vrplib(text, "", ROUNDINGS["exact"])
    assert rates_of(instance).most_path_cost >= instance.end >= 3 * 10**8


def random_file(seed):
    rng = random.Random(seed)
    nodes, vehicles = range(1, 8), range(1, 4)
    home = {vehicle: rng.randint(1, 2) for vehicle in vehicles}
    sections = {
        "NODE_COORD": {node: f"{rng.randint(0, 40)} {rng.randint(0, 40)}" for node in nodes},
        "DEMAND": {node: rng.randint(1, 4) * (node > 2) for node in nodes},
        "PRIZE": {node: rng.choice([0, 12.25, 30.5, 60]) * (node > 2) for node in nodes},
        "CAPACITY": {vehicle: rng.choice([4, 6]) for vehicle in vehicles},
        "VEHICLES_FIXED_COST": {vehicle: rng.choice([5.5, 20]) for vehicle in vehicles},
        "VEHICLES_DEPOT": home,
        "VEHICLES_RELOAD_DEPOT": home,
    }
    rows = (f"{name}_SECTION\n" + "".join(f"{k} {v}\n" for k, v in each.items()) for name, each in sections.items())
    head = f"DIMENSION: 7\nVEHICLES: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nVEHICLES_UNIT_DISTANCE_COST: {1 + seed % 2}\n"
    return head + "".join(rows) + "DEPOT_SECTION\n1\n2\nEOF\n"


@pytest.mark.parametrize("seed", range(4))
def test_pyvrp_gives_the_optimum_the_same_cost_and_finds_no_better(seed, tmp_path):
    pyvrp = pytest.importorskip("pyvrp")
    (path := tmp_path / "all.vrp").write_text(random_file(seed))
    rounding = ("dimacs", "exact")[seed // 2]
    instance, data = read_instance(path, round=rounding), pyvrp.read(path, rounding)
    ours = ad.solve(instance)
    assert ours.status == "optimal"
    assert ours.cost <= pyvrp.solve(data, pyvrp.stop.MaxIterations(500), display=False).cost()

    lines = [""] * 3
    for fleet, kind in zip(instance.fleet, data.vehicle_types(), strict=True):
        for robot, vehicle in enumerate(kind.name.split(","), 1):
            routes = [route.customers for route in ours.routes if (route.fleet, route.robot) == (fleet.id, robot)]
            lines[int(vehicle)] = f" {fleet.depot} ".join(map(" ".join, routes))
    (path := tmp_path / "all.sol").write_text("".join(f"Route #{k}: {line}\n" for k, line in enumerate(lines, 1)))
    assert pyvrp.CostEvaluator([0], 0, 0).cost(pyvrp.read_solution(path, data)) == ours.cost


def test_a_depot_within_a_line_of_a_solution_is_a_reload():
    text = "Route #1: 3 0 4 5\nRoute #2:\nRoute #3: 0 6 1 7 0\n"
    assert parse_sol(text) == [["3"], ["4", "5"], ["6", "1", "7"]]
    assert parse_sol_by_vehicle(text, {"0", "1"}) == [[["3"], ["4", "5"]], [["6"], ["7"]]]


def test_multi_trip_files_are_read_without_their_release_times(shared):
    paths = sorted((shared / "data" / "multi-trip").glob("*.vrp"))
    assert paths
    for path in paths:
        with pytest.raises(InputError, match=r"'RELEASE_TIME_SECTION'.* not modelled"):
            read_instance(path)
        instance = parse_vrplib(re.sub(r"RELEASE_TIME_SECTION[\s\d]*", "", path.read_text()), "")
        assert [(fleet.count, fleet.turnaround_s) for fleet in instance.fleet] == [(8, 0)]
        solution = path.with_suffix(".sol").read_text()
        stops = [0, *(node for route in parse_sol(solution) for node in (*map(int, route), 0))]
        assert f"Cost: {instance.walking.metres[stops[:-1], stops[1:]].sum()}\n" in solution
        assert len(parse_sol_by_vehicle(solution)) <= 8
