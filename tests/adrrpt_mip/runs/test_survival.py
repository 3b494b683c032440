"""A plan outlives signals, a kill, a failure of SCIP and a bug of ours."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.formulations.arcs import solve as arcs
from adrrpt_mip.formulations.routes.master import partition
from adrrpt_mip.formulations.routes.master.simplex.program import LinearProgram
from adrrpt_mip.formulations.scip.failures import solver_errors
from adrrpt_mip.formulations.scip.model import Scip
from adrrpt_mip.results.bounds import Bounds
from adrrpt_mip.runs import pacing
from instances.network.scheduler import Scheduler
from instances.problem.plan import Route
from tests.harbour import DURATION_S, harbour

ROME = ad.example("rome-50")
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def start_a_long_solve(folder, ignoring=()):
    def set_signals():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN if number in ignoring else signal.SIG_DFL)

    line = "solve rome-50 --formulation two-index --warm-start ci --out plan.json"
    command = [sys.executable, "-m", "adrrpt_mip", *line.split()]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, preexec_fn=set_signals, **pipes)


def wait_for_a_gap(process):
    next(line for line in process.stderr if "%" in line)


def assert_plan_and_bound(folder, stop_reason):
    assert run(["check", "rome-50", str(folder / "plan.json")]) == 0
    result = ad.read_result(folder / "plan.json")
    assert (result.status, result.stop_reason) == ("feasible", stop_reason)
    assert 0 < result.bound_s < result.cost_s


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGHUP", 129)])
def test_termination_acts_as_ctrl_c_even_in_a_background_job(tmp_path, name, status):
    with start_a_long_solve(tmp_path, ignoring=[signal.SIGINT]) as process:
        wait_for_a_gap(process)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
    assert_plan_and_bound(tmp_path, "interrupted")


@posix_only
def test_under_nohup_a_run_goes_on_and_a_kill_leaves_its_last_checkpoint(tmp_path):
    path = tmp_path / "plan.json"
    with start_a_long_solve(tmp_path, ignoring=[signal.SIGHUP]) as process:
        wait_for_a_gap(process)
        process.send_signal(signal.SIGHUP)
        while process.poll() is None and not (path.exists() and json.loads(path.read_text())["bound_s"]):
            time.sleep(0.05)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert_plan_and_bound(tmp_path, "running")


def test_the_api_leaves_sigterm_to_its_caller():
    seen = []
    ad.solve(harbour(), on_plan=lambda _: seen.append(signal.getsignal(signal.SIGTERM)))
    assert set(seen) == {signal.getsignal(signal.SIGTERM)}


def test_checkpoints_change_no_result_and_end_as_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(pacing, "EVERY_S", 0.001)
    saved, write = [], ad.Result.write
    monkeypatch.setattr(ad.Result, "write", lambda result, path: (saved.append(result), write(result, path)))
    result = ad.heuristic(ROME, iterations=20_000, checkpoint=tmp_path / "plan.json")
    assert ad.read_result(tmp_path / "plan.json") == result
    assert result.routes == ad.heuristic(ROME, iterations=20_000).routes
    assert saved[0].stop_reason == "running"
    costs = [ad.check(ROME, each) for each in saved]
    assert costs == sorted(costs, reverse=True)


def test_a_full_disk_ends_no_run(tmp_path, monkeypatch):
    def refuse(result, path):
        raise ad.InputError(f"{path}: cannot be written: No space left on device")

    monkeypatch.setattr(pacing, "EVERY_S", 0.001)
    monkeypatch.setattr(ad.Result, "write", refuse)
    result = ad.heuristic(ROME, iterations=20_000, checkpoint=tmp_path / "plan.json")
    assert result.status == "feasible"
    assert ["No space left" in note for note in result.notes] == [True]


@pytest.fixture
def spoilt_after_the_first_plan(monkeypatch):
    """Every route that the first plan lacks loses its last step. Returns the costs of the plans."""
    first, costs, offer, route = set(), [], Bounds.offer, Scheduler.route

    def offering(bounds, plan, source):
        tours, cost = plan
        first.update(() if costs else tours)
        costs.append(cost)
        return offer(bounds, plan, source)

    def spoiling(scheduler, tour, span=None):
        whole = route(scheduler, tour, span)
        return whole if tour in first else Route(whole.fleet, whole.steps[:-1])

    monkeypatch.setattr(Bounds, "offer", offering)
    monkeypatch.setattr(Scheduler, "route", spoiling)
    return costs


@pytest.mark.parametrize("every_s", [0.001, 3600])
@pytest.mark.parametrize("line", ["heuristic rome-50 --iterations 3000", "solve rome-50 --warm-start ci"])
def test_a_rejected_plan_gives_way_to_the_last_that_passed(
    tmp_path, capsys, monkeypatch, spoilt_after_the_first_plan, line, every_s
):
    monkeypatch.setattr(pacing, "EVERY_S", every_s)
    assert run([*line.split(), "--quiet", "--out", str(tmp_path / "plan.json")]) == 1
    assert capsys.readouterr().err.startswith("error: internal error: the checker rejects our plan")
    result = ad.read_result(tmp_path / "plan.json")
    assert (result.status, result.bound_s, result.stop_reason) == ("feasible", None, "error")
    assert ad.check(ROME, result) == spoilt_after_the_first_plan[0] > min(spoilt_after_the_first_plan)


def test_any_other_exception_leaves_the_plan_in_the_checkpoint_and_claims_no_proof(tmp_path, monkeypatch):
    def fail(network, settings, context, turns):
        context.bounds.raise_bound(float("inf"), "lp")
        raise IndexError("ours")

    monkeypatch.setattr(arcs, "solve_arcs", fail)
    with pytest.raises(IndexError, match="ours"):
        ad.solve(harbour(), formulation="two-index", checkpoint=tmp_path / "plan.json")
    result = ad.read_result(tmp_path / "plan.json")
    assert (result.status, ad.check(harbour(), result), result.bound_s) == ("feasible", DURATION_S, None)


@pytest.mark.parametrize(
    ("error", "stop_reason"),
    [
        (Exception("SCIP: error in LP solver!"), "solver-error"),
        (Exception("SCIP: unspecified error!"), "solver-error"),
        (MemoryError("SCIP: insufficient memory error!"), "memory"),
    ],
)
@pytest.mark.parametrize("formulation", ["two-index", "routes"])
def test_a_failure_inside_scip_ends_the_search_and_not_the_run(monkeypatch, formulation, error, stop_reason):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(Scip, "optimizeNogil", fail)
    monkeypatch.setattr(LinearProgram, "solve", solver_errors()(fail))
    result = ad.solve(ROME, formulation=formulation, warm_start="ci", time_limit=None)
    assert (result.status, result.stop_reason) == ("feasible", stop_reason)
    assert 0 < result.bound_s < result.cost_s == ad.check(ROME, result)
    assert result.cost_s == ad.heuristic(ROME, iterations=2000).cost_s < result.warm_start["cost_s"]


@pytest.mark.parametrize("error", [Exception("SCIP: error in LP solver!"), MemoryError()])
def test_the_heuristic_goes_on_when_its_set_partitioning_fails(monkeypatch, error):
    failures = []

    def fail(*_):
        failures.append(error)
        raise error

    monkeypatch.setattr(partition, "PoolLp", fail)
    result = ad.heuristic(ROME, iterations=30_000)
    assert failures
    assert (result.status, result.stop_reason) == ("feasible", "finished")


SIGNAL_IN_LLVM = """
import itertools, signal
from llvmlite.binding.executionengine import ExecutionEngine
from adrrpt_mip.cli import main

find, calls = ExecutionEngine.finalize_object, itertools.count(1)

def find_and_signal(*arguments):
    if next(calls) == 5:
        signal.raise_signal(signal.SIGTERM)
    return find(*arguments)

ExecutionEngine.finalize_object = find_and_signal
main()
"""


@posix_only
def test_a_signal_while_llvm_loads_a_kernel_does_not_crash(tmp_path):
    command = [sys.executable, "-c", SIGNAL_IN_LLVM, "solve", "rome-50", "--out", "plan.json"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert ended.returncode == 128 + signal.SIGTERM
    assert "Traceback" not in ended.stderr
    assert ad.read_result(tmp_path / "plan.json").stop_reason == "interrupted"


@pytest.mark.parametrize("error", [ad.InputError("no such folder"), SystemExit(0)])
def test_the_plan_is_saved_whatever_a_callback_raises(tmp_path, error):
    def fail(result):
        costs.append(result.cost_s)
        raise error

    costs = []
    with pytest.raises(type(error)):
        ad.solve(ROME, on_plan=fail, checkpoint=tmp_path / "plan.json")
    assert ad.check(ROME, tmp_path / "plan.json") == costs[-1]
