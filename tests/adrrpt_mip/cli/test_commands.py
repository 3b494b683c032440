import json
import signal
import subprocess
import sys

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import COMMANDS, run
from tests.harbour import DURATION_S, harbour


@pytest.fixture
def adrrpt(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds harbour.json, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    harbour().write("harbour.json")
    return lambda line: (run(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("name", COMMANDS)
def test_help(adrrpt, name):
    status, out, _ = adrrpt(f"{name} --help")
    assert (status, out.split()[:3]) == (0, ["Usage:", "adrrpt", name])


def test_solve_then_check_then_start_from_the_result(adrrpt):
    status, out, err = adrrpt("solve harbour.json --formulation two-index --no-cuts greedy --out plan.json")
    assert status == 0
    assert "Status       optimal" in out
    assert "ride out towards Città, from pier to Città" in out
    assert f"cost {DURATION_S}  bound {DURATION_S}  gap 0.00%" in err
    assert "greedy" not in ad.read_result("plan.json").settings["cuts"]
    assert adrrpt("check harbour.json plan.json") == (0, f"valid: {DURATION_S} s\n", "")
    status, out, err = adrrpt("bound harbour.json --formulation two-index --warm-start plan.json --brief --quiet")
    assert (status, err) == (0, "")
    assert f"plan.json: a cost of {DURATION_S} s" in out


def test_generate_then_search_with_the_papers_parameters(adrrpt):
    assert adrrpt("generate --customers 12 --capacity 4 --stops 5 --depots 2 --seed 1 --out made.json")[0] == 0
    assert ad.read_instance("made.json") == ad.generate(12, 4, stops=5, depots=2, seed=1)
    flags = "--method drp --initial si --repair multi --m 3 --k 2 --h-max 2 --n-h 1,4 --iterations 5"
    assert adrrpt(f"heuristic made.json {flags} --out plan.json")[0] == 0
    settings = ad.read_result("plan.json").settings
    assert (settings["time_limit"], settings["heuristic"]["n_h"], settings["heuristic"]["m"]) == (None, [1, 4], 3)


def test_export(adrrpt, tmp_path):
    status, out, _ = adrrpt("export rome-8 --out model.lp")
    assert (status, "lazy" in out.lower()) == (0, True)
    assert "Minimize" in (tmp_path / "model.lp").read_text()


def test_a_broken_rule_exits_with_1(adrrpt):
    adrrpt("heuristic harbour.json --method ci --out plan.json")
    harbour(range_m=300).write("weak.json")
    status, _, err = adrrpt("check weak.json plan.json")
    assert (status, err) == (1, "invalid: route 1: walks 600 m, over the battery's range of 300 m\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "absent.json: cannot be read: No such file"),
        ("solve harbour.json --out no/plan.json", "no/plan.json: cannot be written"),
        ("solve harbour.json --out harbour.json", "would be overwritten"),
        ("solve harbour.json --warm-start harbour.json", "harbour.json: format: must be 'adrrpt-result'"),
        ("solve harbour.json --cuts comb", "--cuts: 'comb' is none of"),
        ("solve harbour.json --scip limits", "write NAME=VALUE"),
        ("solve harbour.json --formulation two-index --scip no/such=1 --quiet", "no/such"),
        ("solve harbour.json --as-printed", "adrrpt bound"),
        ("heuristic harbour.json --method best", "method: 'best' is not one of"),
        ("heuristic harbour.json --n-h one", "--n-h: must be whole numbers"),
        ("generate --customers 0 --capacity 4 --out made.json", "customers: must be at least 1"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(adrrpt, line, message):
    status, out, err = adrrpt(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("flags", "exit_status", "status", "message"),
    [("--robots 0", 3, "infeasible", "infeasible: fleet size"), ("--time-limit 0", 4, "unknown", "within the limits")],
)
@pytest.mark.parametrize("command", ["solve", "bound", "heuristic"])
def test_without_a_plan_the_result_is_still_written(adrrpt, command, flags, exit_status, status, message):
    found, _, err = adrrpt(f"{command} harbour.json {flags} --out plan.json")
    assert (found, ad.read_result("plan.json").status) == (exit_status, status)
    assert message in err


def test_the_printed_model_gives_a_bound_and_no_plan(adrrpt):
    assert adrrpt("bound harbour.json --as-printed --objective travel --out bound.json")[0] == 0
    result = ad.read_result("bound.json")
    assert (result.status, result.routes) == ("unknown", ())
    assert result.bound_s <= 1080


def test_ctrl_c_writes_the_best_plan_and_bound_and_exits_with_130(tmp_path):
    line = "solve rome-50 --formulation two-index --warm-start ci --out plan.json"
    command = [sys.executable, "-m", "adrrpt_mip", *line.split()]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs inherit SIG_IGN
    ) as process:
        next(progress for progress in process.stderr if "%" in progress)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    result = json.loads((tmp_path / "plan.json").read_text())
    assert result["stop_reason"] == "interrupted"
    assert 0 < result["bound_s"] < result["cost_s"] == ad.check(ad.example("rome-50"), tmp_path / "plan.json")
