import itertools

import numpy as np
import pytest
import vrplib

from instances.errors import InputError
from instances.formats import read_instance, read_sol
from instances.formats.vrplib import parse_sol, parse_vrplib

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
    explicit = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}\n"
    assert parse_vrplib(TEXT.replace(COORDINATES, explicit), "").walking.metres.tolist() == METRES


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
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9", "time windows are not modelled"),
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
    ],
)
def test_what_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_vrplib(TEXT.replace(old, new), "")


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
        assert [customer.demand for customer in instance.customers] == theirs["demand"][1:].tolist()
        routes = [[0, *map(int, route), 0] for route in read_sol(path.with_suffix(".sol"))]
        cost = sum(instance.walking.metres[leg] for route in routes for leg in itertools.pairwise(route))
        stated = vrplib.read_solution(path.with_suffix(".sol"))["cost"]
        assert cost == (537 if path.stem == "E-n30-k3" else stated)  # that file lists other routes than its optimum's
