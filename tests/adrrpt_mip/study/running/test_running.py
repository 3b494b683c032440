import contextlib
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import types

import pandas as pd
import psutil
import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.study import folder
from adrrpt_mip.study.design.study import plan_study
from adrrpt_mip.study.running import pool
from adrrpt_mip.study.running.progress import StudyProgress, longest_wall_time
from tests.adrrpt_mip.study.running.users_code import SOURCE, gated_study, has_ended, started, wait_until
from tests.harbour import DURATION_S, harbour

FAILURES = {
    "incomplete": ("refused", "'b'"),
    "lies": ("refused", "the checker rejects the plan: cost_s is 1"),
    "raises": ("crashed", "ZeroDivisionError"),
    "exits": ("crashed", "status 3"),
    "aborts": ("crashed", "signal 6"),
    "killed": ("out-of-memory", "SIGKILL"),
    "asks_too_much": ("out-of-memory", "more memory than there is"),
    "grows": ("out-of-memory", "memory_mb = 250"),
}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    home = tmp_path_factory.mktemp("study")
    (home / "mine.py").write_text(SOURCE)
    (home / "plan.sol").write_text("Route #1: a\nRoute #2: b\n")
    order = ["b", "a"]
    arms = {
        "exact": {"warm_start": "mine:start"},
        "hooked": {"on_model": "mine:forbid", "warm_start": "none"},
        "from a file": {"method": "ci", "initial": "plan.sol"},
        "closure": {"function": lambda instance: [order]},
        **{name: {"function": f"mine:{name}"} for name in ("plan", "result", "nothing", *FAILURES)},
    }
    arms["grows"]["memory_mb"] = 250
    study = {"instances": harbour(), "arms": arms, "plots": []}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        yield study, ad.run_study(study, home / "out", jobs=2)


def test_every_kind_of_arm_leaves_a_checked_result_from_its_own_process(mixed):
    _, results = mixed
    runs = results.runs.set_index("arm")
    assert runs.loc[["exact", "result", "closure"], "cost_s"].tolist() == [DURATION_S] * 3
    assert runs.loc["plan", "cost_s"] == runs.loc["from a file", "cost_s"] == runs.loc["hooked", "cost_s"] > DURATION_S
    assert runs.loc["nothing", "status"] == "unknown"
    assert runs.loc["result", "first_plan_s"] >= 0.2
    # The hook's model has a higher bound, which is no bound on the problem.
    assert runs.loc["hooked", "bound_s"] > runs.loc["hooked", "best_bound_s"] == DURATION_S
    processes = []
    for row in runs[runs["cost_s"].notna()].itertuples():
        assert ad.check(results.folder / row.instance_file, results.folder / row.result_file) == row.cost_s
        processes.append(ad.read_result(results.folder / row.result_file).statistics["process"]["pid"])
    assert len({os.getpid(), *processes}) == 7


@pytest.mark.parametrize("arm", FAILURES)
def test_a_run_that_fails_is_a_row_that_says_so(mixed, arm):
    row = pd.read_csv(mixed[1].folder / "runs.csv").set_index("arm").loc[arm]
    assert (row["status"], row["failed"], row["solved"]) == (FAILURES[arm][0], True, False)
    assert FAILURES[arm][1] in row["message"]


def test_what_a_run_printed_is_kept(mixed):
    path = mixed[1].folder / mixed[1].runs.set_index("arm").loc["raises", "result_file"]
    assert all(part in path.with_suffix(".log").read_text() for part in ("last words", "in raises"))


def test_only_damaged_runs_and_on_request_failed_ones_are_made_again(mixed, tmp_path):
    study, results = mixed
    shutil.copytree(results.folder, out := tmp_path / "out")
    (out / results.runs["result_file"][0]).write_text('{"format": "adrrpt-res')

    def pending(**options):
        runs = ad.run_study(study, out, dry_run=True, **options).runs
        return set(runs.loc[runs["status"] == "pending", "arm"])

    assert pending() == {"exact"}
    assert pending(retry_failed=True) == {"exact", *FAILURES}


def test_a_run_that_overruns_is_killed_and_can_be_retried(mixed, tmp_path):
    arms = {"hangs": {"function": "mine:hangs", "time_limit": 0.1}}
    study = {"instances": harbour(), "arms": arms, "grace_s": 0.1, "plots": []}
    first, kept, again = (
        ad.run_study(study, tmp_path, retry_failed=retry).runs.loc[0] for retry in (False, False, True)
    )
    assert first["status"] == again["status"] == "overran"
    assert first["time_s"] == kept["time_s"] != again["time_s"]


@pytest.mark.parametrize(
    "ending", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM, pytest.param(signal.SIGHUP, marks=pytest.mark.slow)]
)
def test_a_stopped_study_goes_on_with_no_run_lost_or_repeated(tmp_path, capsys, ending):
    arguments = ["study", str(gated_study(tmp_path, seeds=4, first_held=2)), "--out", str(out := tmp_path / "out")]
    with subprocess.Popen([sys.executable, "-m", "adrrpt_mip", *arguments], process_group=0) as study:
        try:
            wait_until(lambda: len(started(tmp_path)) == 3 and len(list(out.glob("runs/[!.]*.json"))) == 2)
            assert run(arguments) == 2
            assert "another study is running" in capsys.readouterr().err
        finally:
            if ending == signal.SIGTERM:  # a batch system signals every process, and may come to the study last
                for process in reversed(psutil.Process(study.pid).children(recursive=True)):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.terminate()
            os.killpg(study.pid, ending)
    assert study.returncode == (-ending if ending == signal.SIGKILL else 128 + ending)
    wait_until(lambda: has_ended(started(tmp_path)[-1][1]))
    assert ad.read_study(out).runs["status"].tolist() == ["feasible"] * 2 + ["pending"] * 2
    (tmp_path / "gate").touch()
    assert run(arguments) == 0
    assert "2 of 4 runs are done" in capsys.readouterr().err
    assert [seed for seed, _ in started(tmp_path)] == [0, 1, 2, 2, 3]
    assert pd.read_csv(out / "runs.csv")["cost_s"].tolist() == [DURATION_S] * 4


def test_a_run_that_was_told_to_stop_is_neither_finished_nor_failed(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_PAUSE_AFTER_LOSS_S", 0)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SOURCE)
    arms = {}
    for name in ("SIGHUP", "caught"):
        (marks := tmp_path / name).mkdir()
        arms[name] = {"function": "mine:stopped_once", "arguments": {"marks": str(marks), "name": name}}
    runs = ad.run_study({"instances": harbour(), "arms": arms, "plots": []}, "out").runs
    assert runs["cost_s"].tolist() == [DURATION_S] * 2
    assert "interrupted" not in runs["stop_reason"].tolist()


def test_on_windows_too_a_second_study_is_kept_out(tmp_path, monkeypatch):
    def held(descriptor, mode, length):
        raise PermissionError

    study = plan_study({"instances": harbour(), "arms": {"a": {}}})
    monkeypatch.setattr(folder, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=held, LK_NBLCK=2))
    with pytest.raises(ad.InputError, match="another study is running"), folder.opened(tmp_path, study):
        pass
    assert not (tmp_path / "study.json").exists()


@pytest.mark.parametrize("output", ["runs.csv", "tables/summary.csv", "plots/profile.png", "record"])
@pytest.mark.parametrize("given", ["study.toml", "harbour.json", "plan.sol"])
def test_no_output_overwrites_an_input(tmp_path, given, output):
    harbour().write(tmp_path / "harbour.json")
    (tmp_path / "plan.sol").write_text("Route #1: a b\n")
    (study := tmp_path / "study.toml").write_text("instances = 'harbour.json'\narms.a.warm_start = 'plan.sol'\n")
    planned, before = plan_study(study), (tmp_path / given).read_bytes()
    with folder.opened(out := tmp_path / "out", planned):
        link = out / (folder.result_file(planned.runs[0]) if output == "record" else output)
    link.parent.mkdir(exist_ok=True)
    link.symlink_to(tmp_path / given)
    with pytest.raises(ad.InputError, match=f"{given}: is an input, but the study writes to .*{link.name}"):
        ad.run_study(study, out)
    assert (tmp_path / given).read_bytes() == before


def test_a_dry_run_lists_the_runs_and_writes_nothing(tmp_path, capsys):
    study = gated_study(tmp_path, seeds=3, first_held=9)
    assert run(["study", str(study), "--out", str(tmp_path / "out"), "--dry-run", "--jobs", "2"]) == 0
    printed = capsys.readouterr().out
    assert printed.count("pending") == 3
    assert "at most 10 min 0 s, 2 at a time" in printed
    assert not (tmp_path / "out").exists()


def test_a_ready_made_study_can_be_copied(capsys):
    assert run(["study", "warm-starts", "--show"]) == 0
    assert "[sizes.full]" in capsys.readouterr().out
    assert run(["study", "warm-start", "--dry-run"]) == 2
    assert "neither a file nor a ready-made study (drp-rdr, " in capsys.readouterr().err


def test_a_folder_that_is_not_ours_is_left_alone(tmp_path):
    study = {"instances": harbour(), "arms": {"a": {}}}
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(ad.InputError, match="not a study's folder"):
        ad.run_study(study, tmp_path)
    (tmp_path / "study.json").write_text(json.dumps({"format": "adrrpt-study", "version": 2}))
    with pytest.raises(ad.InputError, match="reads version 1, not 2"):
        ad.run_study(study, tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


def test_the_time_left_learns_from_finished_runs():
    arms = {"a": {"time_limit": 100}, "b": {"method": "drp", "iterations": 1}}
    runs = plan_study({"instances": harbour(), "arms": arms, "seeds": [0, 1, 2]}).runs
    progress = StudyProgress(runs, len(runs), shown=False)
    assert progress.seconds_left(1) == math.inf
    progress.finish(runs[1], "feasible", 4.0, 1)
    assert progress.seconds_left(1) == 3 * 100 + 2 * 4
    progress.finish(runs[0], "optimal", 10.0, 1)
    assert progress.seconds_left(2) == (2 * 10 + 2 * 4) / 2
    assert longest_wall_time([10, 10, 30, 5], 2) == 40


def test_a_dry_run_promises_no_time_where_no_run_has_a_limit(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text('instances = ["rome-8"]\narms.steps = { method = "drp", iterations = 5 }', encoding="utf-8")
    assert run(["study", str(study), "--dry-run"]) == 0
    assert capsys.readouterr().out.endswith("1 of 1 runs are still to be made. None of them has a time limit.\n")
