import itertools
import math
import random

import numpy as np
import pytest
import vrplib

from instances.formats import read_instance, read_sol
from instances.formats.rounding import ROUNDINGS, stated_rounding
from instances.formats.vrplib import parse_sol, parse_vrplib
from instances.runtime.errors import InputError

COORDINATES = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 0 6\n"
TEXT = f"""NAME : three
TYPE : CVRP
DIMENSION : 3
CAPACITY : 10
{COORDINATES}DEMAND_SECTION
1 0
2 4
3 5
DEPOT_SECTION
1
-1
EOF
"""
METRES = [[0, 3, 6], [3, 0, 7], [6, 7, 0]]


def with_weights(weights, layout="FULL_MATRIX"):
    explicit = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}\n"
    return TEXT.replace(COORDINATES, explicit)


def with_points(points, capacity=10):
    coordinates = "".join(f"{node} {x} {y}\n" for node, (x, y) in enumerate(points, 1))
    demands = "".join(f"{node} {int(node > 1)}\n" for node in range(1, len(points) + 1))
    head = f"DIMENSION: {len(points)}\nCAPACITY: {capacity}\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    return f"{head}NODE_COORD_SECTION\n{coordinates}DEMAND_SECTION\n{demands}"


def test_halves_round_up_and_ids_are_those_of_a_solution():
    instance = parse_vrplib(TEXT, "")
    assert instance.walking.metres.tolist() == METRES
    assert [place.id for place in instance.places] == ["0", "1", "2"]
    assert (instance.objective, instance.metres_per_hour, instance.fleet[0].count) == ("travel", 3600, None)


def test_spacing_case_and_the_order_of_rows_change_nothing():
    untidy = TEXT.replace("2 4\n3 5", "3 5\n\n2 4").replace(" : ", ":\t").replace("\n", " \r\n").lower()
    assert parse_vrplib(untidy, "") == parse_vrplib(TEXT, "")


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 3 6 3\n9 7 6 7 9"),
        ("LOWER_ROW", "3\n6 7"),
        ("UPPER_ROW", "3 6 7"),
        ("LOWER_DIAG_ROW", "0 3 0 6 7 0"),
        ("UPPER_DIAG_ROW", "0 3 6 0 7 0"),
    ],
)
def test_explicit_weights(layout, weights):
    assert parse_vrplib(with_weights(weights, layout), "").walking.metres.tolist() == METRES


def test_a_depot_that_is_not_the_first_node():
    instance = parse_vrplib(TEXT.replace("1 0\n2 4\n3 5", "1 5\n2 4\n3 0").replace("1\n-1", "3\n-1"), "")
    assert instance.walking.metres[0].tolist() == [0, 6, 7]
    assert [customer.demand for customer in instance.customers] == [5, 4]


def test_distance_is_the_range_and_vehicles_the_count():
    (fleet,) = parse_vrplib("DISTANCE: 14.5\nVEHICLES: 2\n" + TEXT, "").fleet
    assert (fleet.range_m, fleet.count) == (14, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CAPACITY", "DISTANCE: 9\nSERVICE_TIME: 1\nCAPACITY", "line 4: DISTANCE: DISTANCE with SERVICE_TIME"),
        ("EOF", "RELEASE_TIME_SECTION\n1 0", "'RELEASE_TIME_SECTION': .* not modelled"),
        ("EOF", "BACKHAUL_SECTION\n2", "'BACKHAUL_SECTION'"),
        ("CVRP", "OVRP", "line 2: TYPE: 'OVRP' is not supported"),
        ("EUC_2D", "GEO", "'GEO' is not supported"),
        ("CAPACITY : 10\n", "", "CAPACITY is missing"),
        ("DIMENSION : 3", "DIMENSION : 4", "DEMAND_SECTION: has no row for node 4"),
        ("DIMENSION : 3", "DIMENSION : 999999999", "limit of 10,001 nodes"),
        ("3 5", "3 five", "line 13: DEMAND_SECTION: expected numbers"),
        ("3 5", "2 5", "node 2 stands twice"),
        ("1\n-1", "1\n2\n-1", "must name one node"),
        ("2.5 0", "1e12 0", "distances are so long"),
        ("2.5 0", "inf 0", "line 8: NODE_COORD_SECTION: a number in '2 inf 0' is too large"),
        ("3 5", "3 4.5", "line 13: DEMAND_SECTION: must be a whole number, 0 or more, not 4.5"),
        ("CAPACITY", "SERVICE_TIME: 1.5\nCAPACITY", "line 4: SERVICE_TIME: .* --round exact"),
        ("EOF", "SERVICE_TIME_SECTION\n1 0\n3 0.5\n2 1", "line 19: SERVICE_TIME_SECTION: .* --round exact"),
    ],
)
def test_what_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_vrplib(TEXT.replace(old, new), "")


@pytest.mark.parametrize(
    ("name", "metres", "service_s"),
    [("round", 3, 2), ("trunc", 2, 1), ("dimacs", 25, 16), ("exact", 2568, 1679)],
)
def test_a_rounding_scales_distances_and_times_but_not_loads(name, metres, service_s):
    for text in (TEXT.replace("2.5 0", "2.5678 0"), with_weights("2.5678 6 7", "LOWER_ROW")):
        instance = parse_vrplib("SERVICE_TIME: 1.6789\n" + text, "", ROUNDINGS[name])
        assert (instance.walking.metres[0, 1], instance.customers[0].service_s) == (metres, service_s)
        assert (instance.customers[0].demand, instance.fleet[0].capacity) == (4, 10)
        assert stated_rounding(instance.notes).name == name


def test_the_files_own_rounding_comes_first():
    instance = parse_vrplib(TEXT.replace("EUC_2D", "CEIL_2D"), "", ROUNDINGS["dimacs"])
    assert instance.walking.metres[0].tolist() == [0, 30, 60]
    assert "CEIL_2D makes every distance a whole number before --round" in instance.notes[1]


@pytest.mark.parametrize(
    ("limit", "name", "range_m"),
    [
        ("1.001", "exact", 1001),
        ("14.59", "dimacs", 145),
        ("0.9", "round", 0),
        ("0", "exact", None),
        ("1e7", "exact", None),
    ],
)
def test_the_range_is_scaled_and_never_rounded_up(limit, name, range_m):
    assert parse_vrplib(f"DISTANCE: {limit}\n{TEXT}", "", ROUNDINGS[name]).fleet[0].range_m == range_m


def test_huge_limits_never_bind():
    (fleet,) = parse_vrplib("VEHICLES: 2147483647\n" + TEXT.replace(": 10", f": {2**63 - 1}"), "").fleet
    assert (fleet.count, fleet.capacity) == (None, 10**9)


def test_only_routes_within_capacity_must_fit_the_limit_once_scaled():
    points = [(0, 0), *[(100_000, k) for k in range(20)]]
    assert parse_vrplib(with_points(points, 5), "", ROUNDINGS["exact"]).walking.metres[0, 1] == 10**8
    with pytest.raises(InputError, match="so long once --round exact has scaled them"):
        parse_vrplib(with_points(points, 20), "", ROUNDINGS["exact"])


@pytest.mark.parametrize(
    ("points", "name", "parts"),
    [
        ([(0.1, 0.1), (0.2, 0.4), (0.9, 0.8)], None, ["wipes out", "Use --round exact"]),
        ([(52.1, 4.3), (45.46, 9.19), (45.47, 9.17), (45.44, 9.2)], None, ["wipes out", "Use --round exact"]),
        ([(0, 0), (1.4, 0), (0, 1.3)], None, ["distorts", "Use --round exact"]),
        ([(0, 0), (0.04, 0), (0, 0.05)], "dimacs", ["wipes out", "Use --round exact"]),
        ([(0, 0), (0.0004, 0), (0, 0.0003)], "exact", ["wipes out", "smaller unit"]),
    ],
)
def test_a_rounding_that_harms_the_distances_is_noted(points, name, parts):
    note = parse_vrplib(with_points(points), "", ROUNDINGS.get(name)).notes[-1]
    assert all(part in note for part in parts), note


@pytest.mark.parametrize(
    "points", [[(0, 0), (1, 1), (2, 0)], [(0.5, 0), (20.1, 3), (20.1, 3), (9, 41.7)], [(0.5, 0.5)]]
)
def test_a_harmless_rounding_is_not_noted(points):
    assert parse_vrplib(with_points(points), "").notes == ()


@pytest.mark.parametrize("name", [None, "exact"])
@pytest.mark.parametrize("huge", [2**63 - 1, 2**31 - 1, 10**9 + 1, 999_999_999, "1.8e308", "inf", "Infinity"])
def test_a_huge_weight_is_a_missing_edge(huge, name):
    instance = parse_vrplib(with_weights(f"{huge} 3 {huge}\n3 0 7\n{huge} 7 -1"), "", ROUNDINGS.get(name))
    unit = 1000 if name else 1
    assert instance.walking.metres.tolist() == [[0, 3 * unit, -1], [3 * unit, 0, 7 * unit], [-1, 7 * unit, 0]]
    assert "Read as missing" in instance.notes[-1]
    assert "2 one-way edges, such as that from '0' to '2'" in instance.notes[-1]


@pytest.mark.parametrize(
    ("weights", "name", "message"),
    [
        ("3\n6 7.5", None, "line 9: EDGE_WEIGHT_SECTION: the weight 7.5 is not a whole number.* --round exact"),
        ("3\n-1 7", "exact", "line 9: EDGE_WEIGHT_SECTION: .* not -1; write inf where there is no edge"),
        ("3\nnan 7", None, "line 9: EDGE_WEIGHT_SECTION: expected numbers"),
        ("3e9 6e9 7e9", None, "every weight is over the limit"),
        ("3e8 6e8 7e8", None, "distances are so long"),
        ("3e5 6e5 2e6", "exact", "distances are so long"),
    ],
)
def test_weights_that_are_refused(weights, name, message):
    with pytest.raises(InputError, match=message):
        parse_vrplib(with_weights(weights, "LOWER_ROW"), "", ROUNDINGS.get(name))


def test_coordinates_and_their_matrix_read_alike_under_every_rounding():
    for seed in range(40):
        rng = random.Random(seed)
        side = 10 ** rng.randint(-1, 4)
        points = [(rng.uniform(-side, side), rng.uniform(-side, side)) for _ in range(3)]
        exact = np.array([[math.dist(a, b) for b in points] for a in points])
        matrix = with_weights(" ".join(map(str, exact.ravel())))
        for rounding in ROUNDINGS.values():
            metres = parse_vrplib(with_points(points), "", rounding).walking.metres
            assert np.array_equal(metres, parse_vrplib(matrix, "", rounding).walking.metres)
            lost = rounding.scale * exact - metres
            assert np.abs(lost - 0.5 * rounding.truncates).max() <= 0.5


def test_solutions():
    assert parse_sol("Route #1: 2 1 \r\nRoute #2:\nroute 3 :\t3\nCost 16\n") == [["2", "1"], ["3"]]
    with pytest.raises(InputError, match="Route #1"):
        parse_sol("2 1 3")


def test_cvrplib_reads_as_in_the_vrplib_package_and_its_solutions_cost_what_is_published(shared):
    paths = sorted((shared / "data" / "cvrplib").glob("*.vrp"))
    assert paths
    for path in paths:
        instance, theirs = read_instance(path), vrplib.read_instance(path)
        assert np.array_equal(instance.walking.metres, np.floor(theirs["edge_weight"] + 0.5))
        assert instance.notes == ()
        assert [customer.demand for customer in instance.customers] == theirs["demand"][1:].tolist()
        routes = [[0, *map(int, route), 0] for route in read_sol(path.with_suffix(".sol"))]
        cost = sum(instance.walking.metres[leg] for route in routes for leg in itertools.pairwise(route))
        stated = vrplib.read_solution(path.with_suffix(".sol"))["cost"]
        assert cost == (537 if path.stem == "E-n30-k3" else stated)  # that file lists other routes than its optimum's
