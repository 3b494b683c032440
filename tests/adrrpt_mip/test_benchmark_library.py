import pandas as pd
import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.results.units import key_in
from instances.library import LIBRARY


@pytest.mark.parametrize("name", LIBRARY)
def test_each_shipped_plan_passes_the_checker_at_its_listed_cost(name):
    [row] = ad.library(name).itertuples()
    best = ad.best_known(name)
    assert ad.check(name, best) == getattr(row, key_in(row.unit, "cost"))
    assert pd.isna(row.cost_cents if row.unit == "s" else row.cost_s)
    assert (best.instance, best.objective) == (name, ad.example(name).objective)
    assert (best.objective, best.unit, len(best.routes)) == (row.objective, row.unit, row.routes)
    assert best.bound == getattr(row, key_in(row.unit, "bound"))
    assert row.proved == (best.status == "optimal")


@pytest.mark.parametrize(
    "name", ["paper-q4-25-1", "paper-q20-25-1", "windows-q20-25-1", "sparse-q4-25-1", "day-q20-10-2"]
)
def test_a_solve_of_a_name_proves_the_shipped_optimum_again(name):
    result = ad.solve(name, seed=1)
    assert (result.status, result.cost) == ("optimal", ad.best_known(name).bound)


def test_the_best_plan_is_a_warm_start():
    best = ad.best_known("paper-q20-25-2")
    assert ad.heuristic("paper-q20-25-2", initial=best, iterations=1).cost_s == best.cost_s


def test_a_name_that_is_not_there_is_refused():
    with pytest.raises(ad.InputError, match="no name in the library fits 'rome-"):
        ad.library("rome-*")
    with pytest.raises(ad.InputError, match="the library has no instance"):
        ad.best_known("../examples/rome-8")


def test_the_command_lists_every_instance_and_shows_no_open_gap_as_0(capsys):
    assert run(["library"]) == 0
    _, *rows, last = map(str.split, capsys.readouterr().out.splitlines())
    assert [row[0] for row in rows] == list(LIBRARY)
    assert all((row[-2] == "0.00%") == (row[-1] == "yes") for row in rows)
    assert last[2:] == [str(ad.library().proved.sum()), "of", str(len(LIBRARY))]


def test_the_command_copies_instances_and_results_but_overwrites_nothing(tmp_path, capsys):
    copy = ["library", "windows-q4-25-*", "--out", str(tmp_path)]
    assert run(copy) == 0
    table = pd.read_csv(tmp_path / "library.csv")
    assert len(table) == 3
    for name, cost in zip(table.instance, table.cost_s, strict=True):
        assert (tmp_path / f"{name}.json").read_bytes() == LIBRARY[name].read_bytes()
        assert ad.check(tmp_path / f"{name}.json", tmp_path / "best" / f"{name}.json") == cost
    assert run(copy) == 2
    assert "must be a new or empty folder" in capsys.readouterr().err
