"""Studies under money, alone and beside runs in seconds."""

import dataclasses
import re

import pandas as pd
import pytest

import adrrpt_mip as ad
from adrrpt_mip.results.fields import MoneyTracePoint
from adrrpt_mip.study.design.study import plan_study
from tests.harbour import ROUTE, harbour
from tests.written_studies import result, study_of

MONEY = 777_700  # no time or count of these studies comes near it


def in_money(cost, bound, robots=(1, 1), skipped=("b",)):
    return ad.Result(
        "x",
        "money",
        "optimal" if cost == bound else "feasible",
        cost_cents=cost,
        bound_cents=bound,
        routes=tuple(dataclasses.replace(ROUTE, robot=robot) for robot in robots),
        skipped=skipped,
        time_s=2.0,
        trace=(MoneyTracePoint(1.0, cost, bound, "test"),),
        root_bounds={"lp": 0.9 * bound},
        warm_start={"method": "ci", "cost_cents": cost + 5, "time_s": 0.5},
        statistics={"heuristic": {"first_cost_cents": cost + 9}},
    )


def in_seconds(table):
    return table[[name for name in table if re.search("_s(_against)?$", name)]].astype(float)


def test_cents_have_columns_and_headings_of_their_own(tmp_path):
    results = {
        "good": [in_money(MONEY, MONEY)],
        "bad": [in_money(2 * MONEY, MONEY // 2, robots=(), skipped=("a", "b"))],
    }
    study = study_of(tmp_path, results, instances=[harbour(name="i0", objective="money")])
    good = study.runs.iloc[0]
    assert (good.unit, good.cost, good.cost_cents, good.best_bound_cents) == ("cent", MONEY, MONEY, MONEY)
    assert (good.first_cost_cents, good.warm_start_cost_cents) == (MONEY + 9, MONEY + 5)
    assert good.lp_gap == pytest.approx(0.1)
    summary = study.tables["summary"][["cost_cents", "routes", "robots_used", "skipped", "true_gap"]]
    assert summary.to_numpy().tolist() == [[MONEY, 2, 1, 1, 0], [2 * MONEY, 0, 0, 2, 0.5]]
    assert study.tables["deviations"]["dev_z"].tolist() == [1]
    for table in (study.runs, *study.tables.values()):
        assert not (in_seconds(table) > 100).any(axis=None)
    for name in study.tables:
        assert "ost (s)" not in study.format_table(name)
    chosen = study.format_table(columns=["cost_s"], bold=["cost_s"])
    assert "Cost (cents)" in chosen
    assert "**777,700**" in chosen
    assert "(cents)" in study.format_table("summary", "tex")
    assert study.plot_boxes("cost").get_xlabel() == "Cost (cents)"


def test_seconds_and_cents_are_never_averaged_together(tmp_path):
    instances = [{"files": harbour(name="i0"), "class": "timed"}, harbour(name="i1", objective="money")]
    study = study_of(tmp_path, {"a": [result(100, 100, 1), in_money(MONEY, MONEY)]}, instances=instances)
    costs = study.tables["summary"].set_index("class")[["cost_s", "cost_cents"]].fillna(-1)
    assert costs.to_numpy().tolist() == [[100, -1], [-1, MONEY], [-1, -1]]
    assert "A row that takes in both has no mean cost" in str(study)
    assert "mix travel and duration" not in str(study)
    with pytest.raises(ad.InputError, match="take 'cost_s' or 'cost_cents'"):
        study.plot_boxes("cost")


def test_a_study_in_seconds_shows_robots_only_once_one_reloads(tmp_path):
    assert {"robots_used", "skipped"}.isdisjoint(study_of(tmp_path / "a", {"a": [result(9, 9, 1)]}).tables["summary"])
    twice = dataclasses.replace(result(9, 9, 1), routes=(dataclasses.replace(ROUTE, robot=1),) * 2)
    summary = study_of(tmp_path / "b", {"a": [twice]}).tables["summary"]
    assert (summary["robots_used"].tolist(), "skipped" in summary) == ([1], False)


def test_every_new_setting_can_be_swept_and_is_a_column(tmp_path):
    sweep = {"objective": "money", "hour_price": 1.2, "km_price": 0.01, "robot_price": 25}
    sweep |= {"ride_price": [0, 0.5], "skip_price": [8, "none"], "turnaround_s": [900, "none"]}
    study = study_of(
        tmp_path, {"a": lambda case: in_money(*[100 + int(100 * case.settings["ride_price"])] * 2)}, sweep=sweep
    )
    assert set(study.runs["skip_price"]) == {8, "none"}
    first, last = (ad.read_instance(tmp_path / name) for name in study.runs["instance_file"].iloc[[0, -1]])
    fixed = {"name": "i0", "objective": "money", "robot_price": 25}
    assert first == harbour(**fixed, prices={"hour": 1.2, "km": 0.01}, skip_price=8, turnaround_s=900)
    assert last == harbour(**fixed, prices={"hour": 1.2, "km": 0.01, "ride": 0.5})
    ax = study.plot_sweep("ride_price")
    assert (ax.get_ylabel(), ax.lines[0].get_ydata().tolist()) == ("Cost (cents), mean", [100, 150])


def test_prices_that_no_run_pays_are_a_warning():
    with pytest.warns(UserWarning, match="sets 'ride_price', but prices play no part in any run"):
        plan_study({"instances": [harbour()], "arms": {"a": {}}, "sweep": {"ride_price": [0, 1]}})


@pytest.mark.parametrize(
    "text", ["instance,upper\ni0,90", "instance,cost_s,cost_cents\ni0,5,90", "instance,cost,unit\ni0,5,s\ni0,90,cent"]
)
def test_a_reference_counts_only_in_its_own_unit(tmp_path, text):
    (path := tmp_path / "known.csv").write_text(text)
    design = {"instances": [harbour(name="i0", objective="money")], "references": str(path)}
    run = study_of(tmp_path / "out", {"a": [in_money(100, 80)]}, **design).runs.iloc[0]
    assert (run.best_cost_cents, pd.isna(run.best_cost_s)) == (90, True)
    assert "cost_s" not in (tmp_path / "out" / "study.json").read_text()
    path.write_text("instance,upper_s\ni0,90")
    with pytest.raises(ad.InputError, match="none of the study's instances, such as 'i0', in cents"):
        plan_study({**design, "arms": {"a": {}}})
