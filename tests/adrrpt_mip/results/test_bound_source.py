import json
from pathlib import Path

import pytest
from matplotlib import pyplot

import adrrpt_mip as ad
from adrrpt_mip.results.bounds import round_bound
from adrrpt_mip.results.context import RunContext
from instances.network import networks
from instances.runtime.budget import Budget
from tests.adrrpt_mip.runs.test_relaxed_search import tight, weaken
from tests.harbour import harbour
from tests.random_instances import sparse_instance
from tests.test_docs import blocks

RELEASED = Path(__file__).parents[2] / "released" / "result.json"


def test_the_source_is_that_of_the_last_rise():
    context = RunContext.under(Budget())
    steps = [
        (10, "cheapest legs", 0, "cheapest legs"),
        (20, "relaxation", 1, "two-index relaxation"),
        (19, "three-index", 1, "two-index relaxation"),
        (20, "three-index", 1, "two-index relaxation"),
        (21, "three-index", 1, "three-index root"),
        (22, "three-index", 2, "three-index tree"),
        (float("inf"), "three-index", 3, None),
    ]
    for value, source, context.log.nodes, words in steps:
        context.bounds.raise_bound(value, source)
        assert context.bounds.standing().bound_source == words


def test_a_result_names_its_source_also_in_its_file_and_summary(tmp_path):
    result = ad.solve(harbour())
    result.write(tmp_path / "result.json")
    assert result.bound_source == ad.read_result(tmp_path / "result.json").bound_source == "routes root"
    assert "from: routes root" in str(result)
    assert ad.heuristic(harbour(), method="ci").bound_source is None


@pytest.mark.parametrize(
    ("source", "words"), [("routes", "routes"), ("relaxation", "two-index relaxation"), ("their solver", None)]
)
def test_a_released_file_gets_only_the_source_that_its_trace_proves(tmp_path, source, words):
    data = json.loads(RELEASED.read_text())
    data["trace"][-2]["source"] = source
    (tmp_path / "result.json").write_text(json.dumps(data))
    result = ad.read_result(tmp_path / "result.json")
    assert (result.bound_source, result.wall_s, result.cpu_s) == (words, None, None)


def test_the_summary_marks_the_root_bounds_that_were_not_reached():
    result = ad.Result("town", "travel", "unknown", root_bounds={"lp": 12.0})
    assert "plain LP 12.0 s, with cuts -, root node -" in str(result)


@pytest.mark.parametrize("clock", ["wall", "cpu"])
def test_a_result_has_both_clocks(tmp_path, monkeypatch, clock):
    monkeypatch.setattr(Budget, "wall_elapsed", lambda self: 7.0)
    monkeypatch.setattr(Budget, "cpu_elapsed", lambda self: 3.0)
    ad.heuristic(harbour(), method="ci", clock=clock).write(tmp_path / "result.json")
    result = ad.read_result(tmp_path / "result.json")
    assert (result.wall_s, result.cpu_s, result.time_s) == (7, 3, {"wall": 7, "cpu": 3}[clock])
    assert "7.00 s of wall time, 3.00 s of CPU time" in str(result)


@pytest.mark.parametrize("formulation", ["two-index", "routes"])
def test_a_root_on_the_relaxed_network_says_so(monkeypatch, formulation):
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)
    result = ad.bound(tight(0), objective="travel", formulation=formulation, warm_start="ci")
    assert result.bound_source == f"{formulation} root, on the relaxed network"
    assert "on the relaxed network" in result.root_duals().attrs["caveats"][0]


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("docs/bounds.md", "python")[0], names)
    pyplot.close("all")
    assert names["root"].bound_source == "two-index root"
    assert "cut_0_" in Path("rome.lp").read_text()


@pytest.mark.parametrize("seed", [2, 3, 49])
def test_a_bound_that_the_tree_has_not_raised_is_the_roots(seed):
    result = ad.solve(
        sparse_instance(seed, 9), formulation="two-index", objective="duration", warm_start="none", node_limit=2
    )
    assert (result.nodes, result.bound_s) == (2, round_bound(result.root_bounds["root"]))
    assert result.bound_source == "two-index root"
