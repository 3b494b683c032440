import importlib
import re
from pathlib import Path

import pytest

import adrrpt_mip as ad

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(path.stem for path in (ROOT / "benchmarks").glob("*.py"))
PEERS = ("highspy", "pyvrp", "VRPSolverEasy")


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_loads_from_a_clone_and_says_what_it_does(load, script):
    try:
        module = load(script)
    except ModuleNotFoundError as error:
        if error.name not in PEERS:
            raise
        pytest.skip(f"needs {error.name}")
    assert module.__doc__


def test_the_headline_benchmark_needs_nothing_but_the_library(load):
    runs = list(load("routes").planned_runs(cvrplib=[]))
    assert {run.suite for run in runs} >= {"q4-50", "q20-100", "q20-500", "side-by-side"}
    assert {run.instance for run in runs} <= set(ad.library().instance)


def test_the_citation_is_of_this_version():
    assert re.search(r"^version: (.*)$", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.M)[1] == ad.__version__
