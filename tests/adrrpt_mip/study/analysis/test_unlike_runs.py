"""Runs that failed, are missing, or are of another problem must not pass for like ones."""

import dataclasses
import math

import pytest
from matplotlib.figure import Figure

from instances.library.references import entries
from tests.harbour import harbour
from tests.written_studies import result, study_of

FUNCTION = {"function": lambda instance: None}


def new_axes():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def of_travel(cost):
    return dataclasses.replace(result(cost, cost, 1), objective="travel")


def test_costs_of_different_objectives_are_not_compared(tmp_path):
    results = {"day": [result(200, 200, 1, routes=2)], "moving": [of_travel(100)]}
    study = study_of(tmp_path, results, {"moving": {"objective": "travel"}})
    assert "cost" not in study.tables["tests"]["measure"].tolist()
    assert study.tables["deviations"]["dev_r"].tolist() == [-0.5]
    for name in ("deviations", "instances"):
        assert {"dev_z", "dev_z_at_most_0", "gap_to_its_bound"}.isdisjoint(study.tables[name])
    assert "The arms differ in their objective" in study.format_table("summary", "tex", columns=["cost_s"])


def test_a_profile_of_costs_holds_each_against_its_own_objective(tmp_path):
    results = {"day": [result(200, None, 1)], "moving": [dataclasses.replace(result(100, None, 1), objective="travel")]}
    study = study_of(tmp_path, results, {"moving": {"objective": "travel"}})
    assert [line.get_xdata()[1] for line in study.plot_profile(new_axes()).lines] == [1, 1]


def test_a_mean_over_instances_of_both_objectives_says_so(tmp_path):
    instances = [harbour(name="i0"), harbour(name="i1", objective="travel")]
    study = study_of(tmp_path, {"a": [result(200, 200, 1), of_travel(100)]}, instances=instances)
    assert "may mix travel and duration" in study.format_table()


def test_a_bound_for_fewer_robots_is_no_bound_for_the_rival(tmp_path):
    study = study_of(tmp_path, {"few": [result(200, 200, 1)], "free": [result(100, 100, 1)]}, {"few": {"robots": 1}})
    assert study.tables["instances"]["dev_z"].tolist() == [-0.5]
    assert "gap_to_its_bound" not in study.tables["instances"]
    assert study.alarms.empty


def test_an_arm_that_overrules_the_sweep_has_no_point_there(tmp_path):
    results = {"swept": lambda case: result(100, 100, 1), "fixed": lambda case: result(100, 100, 1)}
    study = study_of(tmp_path, results, {"fixed": {"robots": 2}}, sweep={"robots": [1, 2], "capacity": [50, 60]})
    ax = study.plot_sweep("robots", ax=new_axes())
    assert [line.get_ydata().tolist() for line in ax.lines] == [[100, 100], pytest.approx([math.nan, 100], nan_ok=True)]
    assert "a mean over the values of capacity too" in ax.get_title("left")
    assert "Runs of 'fixed' keep that arm's own robots" in study.format_table()


def test_a_function_that_gives_bounds_gains_nothing_by_crashing(tmp_path):
    study = study_of(tmp_path, {"mine": [result(100, 100, 1), "crash"]}, {"mine": FUNCTION})
    assert study.tables["summary"]["gap"].tolist() == [0.5]
    assert "1 run of 'mine' failed" in study.format_table(columns=["time_s"])


def test_a_function_that_says_infeasible_beside_a_plan_has_solved_nothing(tmp_path):
    results = {"ours": [result(100, 100, 1)], "mine": [result(None, None, 1, status="infeasible")]}
    study = study_of(tmp_path, results, {"mine": FUNCTION})
    assert study.tables["summary"][["solved", "gap"]].values.tolist() == [[1, 0], [0, 1]]
    assert "or the function solved another problem" in study.alarms["alarm"].item()


def test_a_crash_without_a_time_limit_takes_as_long_as_the_slowest_arm(tmp_path):
    arms = {arm: {"time_limit": "none"} for arm in ("sound", "broken")}
    study = study_of(tmp_path, {"sound": [result(100, 100, 30)], "broken": ["crash"]}, arms)
    assert study.tables["summary"]["time_s"].tolist() == pytest.approx([30, 30])


def test_an_arm_that_a_plan_of_the_library_refutes_lends_no_bound(tmp_path):
    cost = entries()["paper-q4-25-1"].reference.cost
    results = {"faulty": lambda case: of_travel(cost + 5 if case.customers == 25 else 100)}
    study = study_of(tmp_path, results, instances=["paper-q4-25-1", harbour(objective="travel")])
    assert study.runs["best_bound_s"].tolist() == pytest.approx([cost, math.nan], nan_ok=True)
    assert f"the library has a checked plan of {cost:,}. Its proof is wrong." in study.alarms["alarm"].item()


def test_tables_tell_of_missing_runs_and_of_a_gap_that_counts_as_solved(tmp_path):
    near = result(100, 90, 1, stop_reason="gap")
    study = study_of(tmp_path, {"loose": [near, near, near], "weak": [near, result(None, 5, 10), None]})
    for name in study.tables:
        assert "Still to be made: 1 run" in study.format_table(name, "tex")
    assert str(study).count("Still to be made") == 1
    assert "count as solved once they are within" in study.format_table()
    assert "leaves out the runs in which either" in study.format_table("deviations", columns=["dev_z"])


def test_plots_count_the_cases_of_an_arm_that_skips_a_class(tmp_path):
    instances = [{"files": harbour(name=f"i{k}"), "class": name} for k, name in enumerate(("easy", "hard"))]
    results = {arm: [result(100, 100, 1), result(100, 100, 5)] for arm in ("both", "some")}
    study = study_of(tmp_path, results, {"some": {"only": "easy"}}, instances=instances)
    expected = ["both", "some (1 of 2)"]
    assert [label.get_text() for label in study.plot_boxes(ax=new_axes()).get_yticklabels()] == expected
    assert legend(study.plot_profile(new_axes())) == legend(study.plot_bounds(new_axes())) == expected


def test_a_file_of_references_that_applies_to_nothing_gives_a_warning(tmp_path):
    (known := tmp_path / "known.csv").write_text("instance,optimum\ni0,100\n")
    with pytest.warns(UserWarning, match="no row of .*known.csv applies"):
        study_of(tmp_path / "out", {"a": [None]}, references=str(known), sweep={"boarding_s": [500, 600]})


def test_an_instance_that_is_infeasible_throughout_is_not_left_out_in_silence(tmp_path):
    infeasible = result(None, None, 1, status="infeasible")
    results = {"exact": [result(100, 100, 1), infeasible], "ci": [result(125, None, 1), infeasible]}
    study = study_of(tmp_path, results, {"ci": {"method": "ci"}}, sweep={"boarding_s": [500, 600]})
    assert "Left out: 2 cases" in study.plot_sweep(ax=new_axes()).get_title("left")
    assert "Proved infeasible: 2 problems" in study.format_table()
    # The heuristic has seen that too, which does not make it a rival in proving.
    assert study.tables["summary"].query("arm == 'ci'")[["solved", "gap"]].isna().all(axis=None)
    assert study.plot_profile(new_axes()).get_xlabel().startswith("cost")


def test_nodes_are_tested_only_between_whole_trees_of_one_formulation(tmp_path):
    def searched(bound, nodes, formulation="two-index"):
        return dataclasses.replace(result(100, bound, 1), nodes=nodes, formulation=formulation)

    results = {
        "cold": [searched(100, 50), searched(90, 5), searched(100, 5, "routes")],
        "warm": [searched(100, 10), searched(100, 10), searched(100, 10)],
    }
    nodes = study_of(tmp_path, results).tables["tests"].set_index("measure").loc["nodes"]
    assert (nodes["arm"], nodes["instances"], nodes["better"], nodes["worse"]) == ("warm", 1, 1, 0)
