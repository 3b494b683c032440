"""A result is JSON, and is never written under the name of a report."""

import re
import shlex

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from tests.harbour import harbour


@pytest.mark.parametrize("command", ["solve", "bound", "heuristic"])
@pytest.mark.parametrize("name", ["plan.xlsx", "plan.HTML"])
def test_it_is_refused_before_the_instance_is_read(tmp_path, monkeypatch, capsys, command, name):
    monkeypatch.chdir(tmp_path)
    assert run([command, "missing.json", "--out", name]) == 2
    advice = re.findall("`(.*?)`", capsys.readouterr().err)
    assert advice == [
        f"adrrpt {command} missing.json --out plan.json",
        f"adrrpt report missing.json plan.json --out {name}",
    ]
    assert not list(tmp_path.iterdir())


def test_the_advice_works_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    harbour(robots=0).write("my day.json")
    assert run(["solve", "my day.json", "--robots", "1", "--out", "my day.xlsx"]) == 2
    assert [run(shlex.split(line)[1:]) for line in re.findall("`(.*?)`", capsys.readouterr().err)] == [0, 0]
    assert {path.name for path in tmp_path.iterdir()} == {"my day.json", "my day-result.json", "my day.xlsx"}


def test_any_other_name_takes_the_result_as_it_was_released(tmp_path):
    assert run(["heuristic", "rome-8", "--iterations", "1", "--out", str(tmp_path / "plan.csv")]) == 0
    assert ad.read_result(tmp_path / "plan.csv").status == "feasible"
