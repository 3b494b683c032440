import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.running import reports, stopwatch
from adrrpt_mip.study.running.function_arm import FunctionRun
from adrrpt_mip.study.running.job import Job
from adrrpt_mip.study.running.overtime import Overtime
from adrrpt_mip.study.running.stopwatch import Reading
from tests.harbour import DURATION_S, harbour
from tests.profiled import force_profiles

APART, TOGETHER = [["a"], ["b"]], [["a", "b"]]


def job(**arguments):
    return Job("function", {"time_limit": 10, **arguments}, 0, b"", Path(), grace_s=5)


@pytest.fixture
def spend(monkeypatch):
    """Return a function that moves the clocks on. The machine is busy, so a CPU second takes three of wall time."""
    cpu_s = [0.0]
    monkeypatch.setattr(stopwatch, "_now", lambda: Reading(3 * sum(cpu_s), sum(cpu_s)))
    return cpu_s.append


def called(function, tmp_path, **arguments):
    result = FunctionRun(harbour(), job(**{"clock": "cpu", **arguments}), tmp_path).result(function)
    assert ad.check(harbour(), result) == result.cost_s
    return result


def improvements(result):
    return [(point.time_s, point.cost_s == DURATION_S) for point in result.trace]


@pytest.mark.parametrize(("clock", "pace"), [("cpu", 1), ("wall", 3)])
def test_each_better_plan_enters_the_trace_at_its_time_and_checking_is_free(tmp_path, monkeypatch, spend, clock, pace):
    for step in (reports.read_start, reports.plan_of):
        monkeypatch.setattr(reports, step.__name__, lambda *given, step=step: spend(100) or step(*given))

    def search(instance, report):
        plan = [["a"], ["b"]]
        spend(1), report(plan), report(plan)
        plan[0].append(plan.pop()[0])
        spend(1), report(plan), report(APART), spend(1)

    result = called(search, tmp_path, clock=clock)
    assert improvements(result) == [(pace, False), (2 * pace, True)]
    assert (result.cost_s, result.time_s, result.cpu_s, result.wall_s) == (DURATION_S, 3 * pace, 3, 9)


def test_nothing_is_gained_after_the_limit(tmp_path, spend):
    def search(instance, report):
        spend(10), report(APART), spend(1), report(TOGETHER)
        return TOGETHER

    result = called(search, tmp_path)
    assert (improvements(result), result.time_s, len(result.routes)) == ([(10, False)], 11, 2)
    assert [note.count("after the time limit") for note in result.notes] == [1, 1]


@pytest.mark.parametrize(
    ("reported", "returned", "trace"),
    [(APART, TOGETHER, [(1, False), (2, True)]), (TOGETHER, APART, [(1, True)])],
)
def test_the_better_of_the_reported_and_the_returned_plan_counts(tmp_path, spend, reported, returned, trace):
    result = called(lambda instance, report: (spend(1), report(reported), spend(1), returned)[-1], tmp_path)
    assert (result.cost_s, improvements(result)) == (DURATION_S, trace)


def test_a_solve_can_report_and_keeps_its_bound(tmp_path):
    def exact(instance, report, clock):
        return ad.solve(instance, warm_start=APART, on_plan=report, clock=clock)

    result = called(exact, tmp_path, time_limit=1e9)
    costs = [point.cost_s for point in result.trace if point.cost_s is not None]
    assert (result.status, costs) == ("optimal", sorted(costs, reverse=True))
    assert "report" in {point.source for point in result.trace}


def test_on_a_large_timetable_a_report_gets_the_journeys_that_the_real_network_lacks(tmp_path, monkeypatch):
    force_profiles(monkeypatch)

    def lacking(start, network, checker):
        raise ad.InputError("the real network has no such journey")

    monkeypatch.setattr(reports, "plan_of", lacking)
    assert called(lambda instance, report: report(TOGETHER), tmp_path, time_limit=1e9).cost_s == DURATION_S


def test_only_a_parameter_that_asks_for_it_gets_the_report(tmp_path):
    seen = []
    called(lambda instance, **keywords: seen.append(sorted(keywords)), tmp_path)
    called(lambda instance, report=False, clock=time.time: seen.append([report, clock]), tmp_path)
    assert seen == [["seed", "time_limit"], [False, time.time]]


def test_the_cpu_time_of_a_program_that_the_function_starts_is_its_own(tmp_path):
    burn = [sys.executable, "-S", "-c", "import time\nwhile time.process_time() < 0.2: pass"]
    assert called(lambda instance: subprocess.run(burn, check=True) and None, tmp_path).time_s >= 0.15


def overtime_at(clock, share):
    """Return the wall time at which a run with 15 s in all is killed if it gets this share of a core, and why."""
    now = 0
    overtime = Overtime(job(clock=clock), lambda: 50 + share * now, lambda: now)
    while (cause := overtime.verdict()) is None:
        now += 1
    return now, cause


def test_a_run_overruns_by_its_own_clock_and_one_that_hangs_by_any():
    assert overtime_at("wall", 0.125) == (16, "it was killed 5 s after its time limit")
    assert overtime_at("cpu", 0.125) == (121, "it was killed 5 CPU s after its time limit")
    assert overtime_at("cpu", 0.001) == (16, "it was killed after 16 s in which it used next to no CPU time")


def test_a_function_that_fails_keeps_what_it_reported(tmp_path, capsys):
    def fails(instance, report, how):
        report([["a"], ["b"]])
        if how == "breaks":
            report({"nobody": [["a", "b"]]})
            return [["a", "b"]]
        if how == "drops":
            report([["a"]])
        if how == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        while how == "spins":
            pass
        return 1 / 0

    expected = {
        "breaks": ("refused", "report 2: route 1: no fleet has the id 'nobody'", "error"),
        "drops": ("refused", "report 2: ", "error"),
        "dies": ("out-of-memory", "SIGKILL", "memory"),
        "spins": ("overran", "0.2 CPU s after its time limit", "time-limit"),
        "raises": ("crashed", "ZeroDivisionError", "error"),
    }
    arms = {how: {"function": fails, "arguments": {"how": how}} for how in expected}
    defaults = {"clock": "cpu", "time_limit": 0.5}
    study = {"instances": harbour(), "arms": arms, "defaults": defaults, "grace_s": 0.2, "plots": []}
    runs = ad.run_study(study, tmp_path, progress=True).runs
    progress = capsys.readouterr().err.splitlines()[1:]
    for row, line in zip(runs.itertuples(), progress, strict=True):
        result = ad.read_result(tmp_path / row.result_file)
        status, message, stop_reason = expected[row.arm]
        assert (row.status, row.failed, f" {status} " in line) == (status, True, True)
        assert ad.check(harbour(), result) == row.cost_s > DURATION_S
        assert (result.statistics["failure"]["status"], result.stop_reason) == (status, stop_reason)
        assert message in result.statistics["failure"]["message"]
        assert row.first_plan_s == result.trace[0].time_s


def reports_only(plan):
    return lambda instance, report: report(plan)


def returns(plan):
    return lambda instance: plan


@pytest.mark.parametrize("function", [reports_only, returns])
@pytest.mark.parametrize(("plan", "cost", "robots"), [([], 1600, 0), ([["a"]], 3400, 1), (APART, 2700, 1)])
def test_a_functions_lists_may_skip_customers_and_share_a_robot(tmp_path, function, plan, cost, robots):
    instance = harbour(objective="money", robot_price=25, ride_price=0.5, skip_price=8, turnaround_s=60, robots=1)
    result = FunctionRun(instance, job(), tmp_path).result(function(plan))
    result.write(tmp_path / "result.json")
    assert (ad.check(instance, tmp_path / "result.json"), result.cost_s, result.robots) == (cost, None, robots)
    assert [point.cost_cents for point in result.trace] == [cost] == [sum(result.bill_cents.values())]


def test_a_result_in_money_joins_the_plans_that_were_reported(tmp_path):
    def search(instance, report):
        report([["a"]])
        return ad.solve(instance)

    instance = harbour(objective="money", robot_price=25, skip_price=8)
    result = FunctionRun(instance, job(time_limit=1000), tmp_path).result(search)
    assert (result.trace[0].cost_cents, result.cost, result.bound, result.skipped) == (3300, 1600, 1600, ("a", "b"))
