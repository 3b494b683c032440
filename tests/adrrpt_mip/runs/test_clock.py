"""Under the clock "cpu", limits and times follow the process's CPU time, whatever the wall clock does."""

import itertools
import time

import pytest

import adrrpt_mip as ad
from instances.runtime import budget
from instances.runtime.budget import Budget, compile_clock
from tests.harbour import harbour


@pytest.fixture
def busy_machine(monkeypatch):
    """An hour of wall time passes between any two readings."""
    hours = itertools.count(0, 3600)
    monkeypatch.setattr(budget, "working_time", lambda: next(hours))


@pytest.mark.usefixtures("busy_machine")
@pytest.mark.parametrize("formulation", ["routes", "three-index"])
def test_a_busy_machine_takes_nothing_from_a_solve(formulation):
    assert ad.solve(harbour(), formulation=formulation, time_limit=1000).status == "unknown"
    result = ad.solve(harbour(), formulation=formulation, time_limit=1000, clock="cpu", warm_start="none")
    assert (result.status, result.settings["clock"]) == ("optimal", "cpu")
    of_cuts = [family["time_s"] for family in result.statistics["cuts"].values()]
    assert max(result.time_s, *result.phase_s.values(), *(point.time_s for point in result.trace), *of_cuts) < 1000


def test_the_cpu_clock_ends_a_heuristic(monkeypatch):
    cpu = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: cpu[0])
    result = ad.heuristic(harbour(), time_limit=500, clock="cpu", on_plan=lambda _: cpu.insert(0, 600.0))
    assert result.stop_reason == "time-limit"
    assert result.time_s == pytest.approx(600)


@pytest.mark.parametrize(("ago_s", "counted_s"), [(5, 5), (900, 40)])
def test_an_earlier_start_counts_for_no_more_than_the_process_has_used(monkeypatch, ago_s, counted_s):
    monkeypatch.setattr(time, "process_time", lambda: 40.0)
    monkeypatch.setattr(time, "monotonic", lambda: 1000.0)
    result = ad.heuristic(harbour(), method="ci", time_limit=100, clock="cpu", started=1000 - ago_s)
    assert result.phase_s["start-up"] == pytest.approx(counted_s)


def test_compiling_is_left_out_and_parts_keep_the_clock(monkeypatch):
    cpu = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: cpu[0])
    monkeypatch.setattr(budget, "compile_clock", type(compile_clock)())
    part = Budget(100, clock="cpu").part(10)
    cpu[0] += 3
    budget.compile_clock.enter(time.monotonic())
    cpu[0] += 50
    assert part.elapsed() == 3
    budget.compile_clock.leave(time.monotonic())
    cpu[0] += 4
    assert (part.cpu_elapsed(), part.remaining()) == (7, 3)
