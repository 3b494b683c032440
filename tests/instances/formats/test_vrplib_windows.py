import random

import numpy as np
import pytest
import vrplib

import adrrpt_mip as ad
from instances.formats import read_instance
from instances.formats.rounding import ROUNDINGS, stated_rounding
from instances.formats.vrplib import is_from_vrplib, parse_vrplib
from instances.runtime.errors import InputError

ROWS = [(0, 0, 0, 5, 100, 0), (1, 1, 4, 20, 30.55, 10), (0, 6, 5, 0, 200, 2.5)]
TITLES = "CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME"


def as_solomon(rows):
    table = "".join(f" {node} {' '.join(map(str, row))}\n" for node, row in enumerate(rows))
    return f"small\n\nVEHICLE\nNUMBER     CAPACITY\n  2         10\n\nCUSTOMER\n{TITLES}\n \n{table}"


def as_vrplib(rows):
    text = f"NAME: small\nTYPE: VRPTW\nDIMENSION: {len(rows)}\nVEHICLES: 2\nCAPACITY: 10\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    for section, first, last in (("NODE_COORD", 0, 2), ("DEMAND", 2, 3), ("TIME_WINDOW", 3, 5), ("SERVICE_TIME", 5, 6)):
        text += f"{section}_SECTION\n"
        text += "".join(f"{node} {' '.join(map(str, row[first:last]))}\n" for node, row in enumerate(rows, 1))
    return text


@pytest.mark.parametrize("spell", [as_vrplib, as_solomon])
def test_windows_are_in_tenths_by_default_and_the_depots_is_the_day(spell):
    instance = parse_vrplib(spell(ROWS), "")
    assert (instance.name, instance.start, instance.end, instance.fleet[0].count) == ("small", 50, 1000, 2)
    assert [(c.windows, c.service_s) for c in instance.customers] == [(((200, 305),), 100), (((0, 2000),), 25)]
    assert instance.walking.metres[0].tolist() == [0, 14, 60]
    assert stated_rounding(instance.notes).name == "dimacs"
    assert is_from_vrplib(instance)


@pytest.mark.parametrize(("name", "window"), [("round", (20, 31)), ("trunc", (20, 30)), ("exact", (20_000, 30_550))])
def test_another_rounding_applies_to_windows_too(name, window):
    assert parse_vrplib(as_vrplib(ROWS), "", ROUNDINGS[name]).customers[0].windows == (window,)


def test_windows_follow_their_nodes_when_the_depot_is_not_the_first():
    instance = parse_vrplib(as_vrplib(ROWS[::-1]) + "DEPOT_SECTION\n3\n-1\n", "")
    assert (instance.start, instance.end) == (50, 1000)
    assert [customer.windows for customer in instance.customers] == [((0, 2000),), ((200, 305),)]


@pytest.mark.parametrize("huge", ["inf", str(2**63 - 1), "1e308", "999999999"])
def test_a_huge_closing_time_never_binds(huge):
    text = as_vrplib(ROWS).replace("5 100", f"5 {huge}").replace("0 200", f"0 {huge}")
    instance = parse_vrplib(text, "")
    assert (instance.end, instance.customers[1].windows) == (10**9, ((0, 10**9),))
    with pytest.raises(InputError, match="a route could pass the limit"):
        parse_vrplib(text.replace(f"3 0 {huge}", f"3 99999999 {huge}"), "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20 30.55", "31 30", "line 17: TIME_WINDOW_SECTION: the window from 31 to 30 closes before it opens"),
        ("20 30.55", "-1 30", "line 17: .* opens before 0"),
        ("20 30.55", "2e8 3e8", "line 17: .* opens past the limit of 1,000,000,000 under --round dimacs"),
        ("20 30.55", "1 2 5 6", "line 17: TIME_WINDOW_SECTION: needs a node's number and 2 more"),
        ("2 20 30.55\n", "", "TIME_WINDOW_SECTION: has no row for node 2"),
        ("5 100", "5 5", "line 16: .* a day of no length"),
        ("TIME_SECTION\n1 0", "TIME_SECTION\n1 3", "line 20: .* a service time at the depot.* not modelled"),
        ("TIME_WINDOW_SECTION", "DISPLAY_DATA_SECTION", "line 2: TYPE: is VRPTW, but TIME_WINDOW_SECTION is missing"),
        ("VRPTW", "PDPTW", "'PDPTW' is not supported"),
        ("VEHICLES", "VEHICLES_MAX_DURATION", "'VEHICLES_MAX_DURATION': .* not modelled"),
    ],
)
def test_what_is_refused_in_vrplib(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_vrplib(as_vrplib(ROWS).replace(old, new), "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20 30.55", "31 30", "line 11: READY TIME and DUE DATE: the window from 31 to 30 closes before it opens"),
        ("1 1 1 4", "1 1 1 4.5", "line 11: DEMAND: must be a whole number"),
        ("0 0 0 0 5", "0 0 0 3 5", "line 10: DEMAND: the depot has a demand"),
        (" 30.55", "", "line 11: has 6 numbers, but there are 7 columns"),
        ("30.55", "late", "line 11: expected numbers"),
        (" 2 0 6", " 1 0 6", r"line 12: CUST NO.: 1 stands twice, or is not in 0 \(the depot\) to 2"),
        ("   TIME", " TIME PICKUP", "line 8: .* not modelled.* PICKUP"),
        ("CAPACITY\n  2         10", "CAPACITY SPEED\n2 10 1", "line 3: VEHICLE: .* not modelled.* SPEED"),
        ("  2   ", " 2.5 ", "line 3: VEHICLE NUMBER: must be a whole number"),
        ("VEHICLE\n", "", "the VEHICLE block is missing"),
    ],
)
def test_what_is_refused_in_solomons_format(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_vrplib(as_solomon(ROWS).replace(old, new), "")


def test_the_two_formats_read_alike_however_they_are_spaced():
    for seed in range(40):
        rng = random.Random(seed)
        rows = [(0, 0, 0, rng.randint(0, 9), rng.randint(10, 999), 0)]
        for _ in range(rng.randint(1, 6)):
            opens, closes = sorted(rng.randint(0, 9999) / 10 for _ in range(2))
            rows.append(
                (rng.randint(-50, 50), rng.randint(-50, 50), rng.randint(0, 9), opens, closes, rng.randint(0, 9))
            )
        untidy = as_solomon(rows).lower().replace(" ", rng.choice([" ", "\t", "  "]))
        instance = parse_vrplib(untidy.replace("\n", rng.choice(["\n", " \r\n", "\n\n"])), "")
        assert instance == parse_vrplib(as_vrplib(rows), "")
        assert [c.windows for c in instance.customers] == [((round(10 * r[3]), round(10 * r[4])),) for r in rows[1:]]


def test_solomons_set_reads_as_in_the_vrplib_package(shared):
    folder = shared / "data" / "solomon"
    assert read_instance(folder / "R101.txt") == read_instance(folder / "R101.vrp")
    for path in sorted(folder.glob("*.vrp")):
        instance, theirs = read_instance(path), vrplib.read_instance(path)
        windows = [(instance.start, instance.end), *(customer.windows[0] for customer in instance.customers)]
        assert np.array_equal(windows, 10 * theirs["time_window"])
        assert np.array_equal(instance.walking.metres, np.floor(10 * theirs["edge_weight"] + 1e-9))
        assert {customer.service_s for customer in instance.customers} == {10 * theirs["service_time"]}
        assert instance.fleet[0].count == theirs["vehicles"]


def test_solomons_solutions_keep_every_rule_at_ten_times_their_published_cost(shared):
    paths = sorted((shared / "data" / "solomon").glob("*.sol"))
    assert paths
    for path in paths:
        instance = read_instance(path.with_suffix(".vrp"))
        result = ad.heuristic(instance, method="drp", initial=path, iterations=0)
        assert ad.check(instance, result) == round(10 * vrplib.read_solution(path)["cost"])
