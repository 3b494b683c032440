"""The root of an arc model: its bounds, cuts and duals, and the export that lets HiGHS reach the same value."""

import functools
import itertools

import numpy as np
import pytest
from pyscipopt import quicksum

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.formulations.arcs import solve as arcs
from adrrpt_mip.formulations.arcs.branch_and_cut import BranchAndCut
from adrrpt_mip.formulations.arcs.root_bounds import RootBounds
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from instances.network.network import build_network
from instances.runtime.budget import Budget
from tests.brute_force import optimum
from tests.harbour import harbour
from tests.highs import read_lp
from tests.random_instances import random_instance

_WINDOWS = {"windows": "slots", "objective": "duration"}
_SHORT_DAY = {"headway_s": 1800, "stops": 0, "end": "13:00"}
CASES = {
    "two-index": ("two-index", lambda: ad.generate(16, 20, seed=3)),
    "two-index, robots of 4": ("two-index", lambda: ad.generate(16, 4, seed=1, depots=2)),
    "two-index, windows": ("two-index", lambda: ad.generate(10, 10, seed=1, **_WINDOWS)),
    "three-index": ("three-index", lambda: ad.generate(10, 4, seed=1)),
    "three-index, windows": ("three-index", lambda: ad.generate(8, 10, seed=1, **_WINDOWS)),
    "time-expanded": ("time-expanded", lambda: ad.generate(7, 6, seed=1, **_SHORT_DAY)),
    "time-expanded, windows": ("time-expanded", lambda: ad.generate(7, 6, seed=1, **_SHORT_DAY, **_WINDOWS)),
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """By case: its instance, its root as read back from a file, and its export with cuts."""

    @functools.cache
    def of(case):
        formulation, instance = CASES[case][0], CASES[case][1]()
        folder = tmp_path_factory.mktemp("root")
        ad.bound(instance, formulation=formulation, warm_start="none").write(folder / "root.json")
        path = folder / ("model.mps" if "windows" in case else "model.lp")
        sentences = ad.export(instance, path, formulation=formulation, cuts=True)
        return instance, ad.read_result(folder / "root.json"), read_lp(path), sentences

    return of


def cut_rows(lp):
    return [row for row in lp.rows if row.startswith("cut_")]


@pytest.mark.parametrize("case", CASES)
def test_highs_reaches_both_lp_bounds_from_the_export(solved, case):
    _, result, lp, sentences = solved(case)
    assert result.root_bounds["cuts"] > result.root_bounds["lp"] + 1
    assert lp.value() == pytest.approx(result.root_bounds["cuts"], rel=1e-6)
    assert lp.without(cut_rows(lp)).value() == pytest.approx(result.root_bounds["lp"], rel=1e-6)
    assert f"has the value {result.root_bounds['cuts']:.6f}" in sentences[0]


@pytest.mark.parametrize("case", CASES)
def test_the_duals_are_optimal_for_the_exported_lp(solved, case):
    """Move each listed row and bound into the objective at its dual. The LP that is left must keep the value."""
    instance, result, lp, _ = solved(case)
    duals, value = result.root_duals(), result.root_bounds["cuts"]
    assert duals.rhs @ duals.dual == pytest.approx(value, rel=1e-6) == duals.attrs["value_s"]
    row_of = {("customer", each.id): f"f2_serve_{k}" for k, each in enumerate(instance.customers)}
    row_of |= {("fleet", each.id): f"f3_depot_{k}" for k, each in enumerate(instance.fleet)}
    row_of |= {("cut", row.split("_")[1]): row for row in cut_rows(lp)}
    cost, moved = lp.cost.copy(), set()
    for kind, name, rhs, dual in duals.itertuples(index=False):
        if kind == "bound":
            assert dual < 0
            assert lp.upper[lp.variables.index(name)] == rhs
            cost[lp.variables.index(name)] -= dual
        elif dual:
            row = lp.rows.index(row_of.get((kind, name), name))
            assert (lp.least if dual > 0 else lp.most)[row] == pytest.approx(rhs)
            cost -= dual * lp.matrix[[row]].toarray()[0]
            moved.add(lp.rows[row])
    assert lp._replace(cost=cost).without(moved).value() == pytest.approx(0, abs=1e-6 * value)


@pytest.mark.parametrize("case", CASES)
def test_a_listed_cut_is_the_exported_row(solved, case):
    instance, result, lp, _ = solved(case)
    node = {customer.id: k for k, customer in enumerate(instance.customers)}
    for cut, row in zip(result.root_cuts().itertuples(), cut_rows(lp), strict=True):
        assert (cut.sense, cut.rhs) == ("<=", lp.most[lp.rows.index(row)])
        assert cut.dual < 0 < len(cut.customers)
        assert cut.family in result.statistics["cuts"]
        inside = sorted(node[customer] for customer in cut.customers)
        if cut.inequality == "capacity":
            edges = {f"edge_{i}_{j}" for i, j in itertools.combinations(inside, 2)}.intersection(lp.variables)
            assert (lp.terms(row), cut.rhs) == (dict.fromkeys(edges, 1), len(inside) - cut.robots)
        elif cut.inequality == "capacity-complement":
            assert cut.rhs == len(node) - len(inside) - cut.robots
        elif cut.terms is not None:
            assert lp.terms(row) == {name: value for name, value in cut.terms.items() if value}
            assert tuple(place for place in cut.path if place in node) == cut.customers


def test_the_links_are_of_the_same_lp_and_stand_in_for_columns(solved):
    _, result, _, _ = solved("two-index")
    links = result.root_solution()
    assert links.cost_s @ links.value == pytest.approx(result.root_bounds["cuts"]) == links.attrs["value_s"]
    with pytest.raises(ad.InputError, match="are links, which root_solution"):
        result.root_columns()


@pytest.mark.parametrize("case", ["two-index", "two-index, robots of 4"])
def test_the_best_start_changes_neither_lp_bound(solved, case):
    instance, cold, _, _ = solved(case)
    warm = ad.bound(instance, formulation="two-index", warm_start=ad.solve(instance))
    assert warm.root_bounds["lp"] == cold.root_bounds["lp"]
    assert np.ceil(warm.root_bounds["cuts"]) == np.ceil(cold.root_bounds["cuts"])


@pytest.mark.parametrize("seed", range(12))
def test_the_export_with_cuts_never_passes_the_optimum(tmp_path, seed):
    instance = random_instance(seed, 5)
    cost = optimum(instance, "duration")
    if cost is not None:
        ad.export(instance, tmp_path / "model.lp", objective="duration", cuts=True)
        assert read_lp(tmp_path / "model.lp").value() <= cost + 1e-6


def test_the_cuts_of_the_relaxation_are_exported_with_the_large_model(tmp_path, monkeypatch):
    monkeypatch.setitem(arcs._RELAX_FIRST_FROM, "three-index", 0)
    for case in ("two-index, windows", "three-index"):  # in the second the relaxation closes the gap
        sentences = ad.export(CASES[case][1](), tmp_path / "model.lp", formulation="three-index", cuts=True)
        lp = read_lp(tmp_path / "model.lp")
        assert cut_rows(lp)
        assert lp.value() == pytest.approx(float(sentences[0].split()[-1].rstrip(".")), rel=1e-6)


def test_a_model_that_was_not_built_has_no_root(monkeypatch):
    monkeypatch.setitem(arcs._RELAX_FIRST_FROM, "three-index", 0)
    result = ad.solve(CASES["three-index"][1](), formulation="three-index")
    assert (result.status, result.bound_source, result.root_bounds) == ("optimal", "two-index relaxation", {})
    assert result.root_solution().empty
    with pytest.raises(ad.InputError, match=r"before three-index had solved an LP, .* two-index relaxation"):
        result.root_cuts()


def test_a_root_that_is_cut_short_has_only_its_plain_lp():
    context, calls = RunContext.under(Budget()), itertools.count()

    def hook(model):
        model.add_separator("stop", lambda value: context.budget.halt("time-limit") if next(calls) == 6 else None)

    arcs.solve_arcs(build_network(CASES["two-index"][1]()), ModelSettings("two-index", on_model=hook), context)
    record = context.log.statistics["root_lp"]
    assert list(context.log.root_bounds) == ["lp"]
    assert record["caveats"] == ["unfinished", "modified"]
    assert context.log.root_bounds["lp"] < record["value_s"] <= context.bounds.bound


def test_a_search_that_is_stopped_at_its_first_lp_keeps_that_lps_bound(monkeypatch):
    note_lp, searches = RootBounds.note_lp, []
    monkeypatch.setattr(arcs, "BranchAndCut", lambda *given: searches.append(BranchAndCut(*given)) or searches[0])

    def note_and_stop(root, point):
        note_lp(root, point)
        searches[0]._stop_taking_bounds()
        root._scip.interruptSolve()

    monkeypatch.setattr(RootBounds, "note_lp", note_and_stop)
    result = ad.solve(CASES["two-index"][1](), formulation="two-index", warm_start="ci", heuristics=False)
    assert (result.bound_s, result.bound_source) == (np.ceil(result.root_bounds["lp"] - 1e-3), "two-index root")
    assert result.nodes == 1


def test_a_bound_is_the_trees_only_if_it_is_above_the_roots():
    sources = set()
    for limit in (1, 2, 3):
        result = ad.solve("sparse-q20-25-3", formulation="two-index", warm_start="si", node_limit=limit, seed=21)
        is_above = result.bound_s > np.ceil(result.root_bounds["root"])
        assert result.bound_source == ("two-index tree" if is_above else "two-index root")
        sources.add(result.bound_source)
    assert len(sources) == 2


def test_a_root_that_stops_at_the_target_gap_has_not_ended():
    result = ad.bound(CASES["two-index"][1](), formulation="two-index", gap=0.1)
    assert (result.stop_reason, list(result.root_bounds)) == ("gap", ["lp"])


def test_a_presolved_model_claims_no_plain_lp():
    result = ad.bound(harbour(), as_printed=True, objective="travel")
    assert "lp" not in result.root_bounds
    assert result.bound_source.startswith("printed model's")


def test_a_users_cut_is_listed_under_its_name():
    def hook(model):
        leaving = model.legs.query("origin == 'depot'").variable
        model.add_separator("many robots", lambda value: quicksum(leaving) >= 9)

    result = ad.bound(CASES["two-index"][1](), formulation="two-index", warm_start="none", on_model=hook)
    cut = result.root_cuts().set_index("family").loc["many robots"]
    assert (cut.inequality, cut.sense, cut.rhs, set(cut.terms.values())) == ("user", ">=", 9, {1})
    assert "it has the user's rows" in str(result)


def test_the_command_exports_with_the_families_that_it_is_given(tmp_path, capsys):
    instance = CASES["two-index"][1]()
    instance.write(tmp_path / "town.json")
    assert run(["export", str(tmp_path / "town.json"), "--out", str(tmp_path / "m.lp"), "--cuts", "components"]) == 0
    value = ad.bound(instance, formulation="two-index", cuts=["components"]).root_bounds["cuts"]
    assert read_lp(tmp_path / "m.lp").value() == pytest.approx(value, rel=1e-6)
    assert f"{value:.6f}" in capsys.readouterr().out


def test_the_command_reads_the_families_as_solve_does_and_names_the_idle_ones(tmp_path, capsys):
    def said(cuts):
        status = run(["export", "rome-8", "--out", str(tmp_path / "m.lp"), "--cuts", cuts])
        return status, "".join(capsys.readouterr())

    with_all = said("all")
    assert with_all[0] == 0
    assert "no effect" not in with_all[1]
    assert said("all,flow")[1].endswith(with_all[1][with_all[1].index("Wrote") :])
    assert "'combs' is none of" in said("all,combs")[1]
    assert said("components,subset-row")[1].endswith("subset-row has no effect: two-index does not use it.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cuts": ["combs"]}, "cuts: 'combs' is none of"),
        ({"cuts": 3}, "cuts: must be a list"),
        ({"time_limit": 5}, "time_limit: limits the search for cuts"),
        ({"cuts": True, "time_limit": -1}, "time_limit"),
        ({"cuts": True, "time_limit": 0}, "the time ran out before two-index had solved an LP"),
        ({"cuts": True, "time_limit": 0, "formulation": "routes"}, "the time ran out before routes had solved an LP"),
    ],
)
def test_an_export_that_cannot_have_its_cuts_is_refused(tmp_path, arguments, message):
    with pytest.raises(ad.InputError, match=message):
        ad.export(harbour(), tmp_path / "model.lp", **arguments)
    assert not list(tmp_path.iterdir())
