"""A run that ends with no plan says what would help."""

import re

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from instances.runtime import budget
from instances.transit.scanner import Scanner
from tests.harbour import harbour

# Two robots of capacity 6 can't take three loads of 4, though they have room for their sum.
PACKED = ad.generate(3, 6, seed=1)
PACKED = PACKED.replace(customers=[{**dict(vars(each)), "demand": 4} for each in PACKED.customers], robots=2)


def test_links_that_are_cut_short_tell_a_time_limit_that_is_enough(monkeypatch):
    clock, scan = [0.0], Scanner.scan_the_day

    def slow_scan(scanner, origin, budget=None):
        scan(scanner, origin, budget)
        clock[0] += 10 * (budget is not None)

    monkeypatch.setattr(budget, "working_time", lambda: clock[0])
    monkeypatch.setattr(Scanner, "scan_the_day", slow_scan)
    instance = ad.example("rome-8")  # nine scans, so 90 s
    result = ad.heuristic(instance, method="ci", time_limit=25)
    assert result.status == "unknown"
    assert "needed about 60 s more" in result.notes[-1]
    limit = int(re.search(r"--time-limit (\d+)", result.notes[-1])[1])
    assert ad.heuristic(instance, method="ci", time_limit=limit).status == "feasible"


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--time-limit 0", "allow more time, such as --time-limit 10"),
        ("--memory-mb 1", "raise --memory-mb from 1, to 500 or more"),
    ],
)
def test_the_last_line_of_the_command_names_the_flag(capsys, flags, advice):
    assert run(["solve", "rome-8", "--quiet", *flags.split()]) == 4
    assert capsys.readouterr().err.startswith(f"no plan was found within the limits. To get a plan, {advice}")


@pytest.mark.parametrize(
    ("arguments", "first"), [({"method": "ci"}, "use --method drp-plus"), ({"iterations": 10}, "raise --iterations")]
)
def test_a_heuristic_that_finds_nothing_points_to_more_search_and_more_robots(arguments, first):
    assert ad.heuristic(PACKED, **arguments).notes[-1] == (
        f"To get a plan, {first}, or allow more robots with --robots, or let robots reload by setting turnaround_s,"
        " or run `solve`, which can also prove that there is none."
    )


def test_a_plan_or_a_proof_that_there_is_none_needs_no_advice():
    assert ad.solve(harbour()).notes == ()
    result = ad.solve(PACKED)
    assert (result.status, result.notes) == ("infeasible", ())
