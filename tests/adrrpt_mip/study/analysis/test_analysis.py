import csv
import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest

from adrrpt_mip.study import folder
from adrrpt_mip.study.analysis.measures import holm, primal_integral, shifted_geometric_mean, wilcoxon_p
from adrrpt_mip.study.design.study import plan_study
from adrrpt_mip.study.text_formats import as_csv, as_latex, as_markdown
from tests.harbour import harbour
from tests.written_studies import result, study_of

ODD_NAME = "=1+1 $a_b$ 50% & <b>|[c]\\ --"


def test_measures():
    assert shifted_geometric_mean([0, 3, math.nan], 1) == pytest.approx(1)
    assert shifted_geometric_mean([0, 300], 100) == pytest.approx(100)
    assert primal_integral([(2, 200), (6, 100), (11, 50)], 100, 10) == 2 + 4 * 0.5
    assert primal_integral([], 100, 10) == 10
    assert wilcoxon_p([1, 2, 3, 4, 5, 6, 0]) == pytest.approx(2 / 2**6)
    assert wilcoxon_p([0, 0]) == 1
    assert holm([0.04, 0.01, 0.03, 0.6]).tolist() == pytest.approx([0.09, 0.04, 0.09, 0.6])


@pytest.mark.parametrize("seed", range(5))
def test_wilcoxons_p_is_exact_with_equal_differences(seed):
    differences = np.random.default_rng(seed).choice([-2, -1, 1, 1, 2, 3], 14)
    ranks = pd.Series(abs(differences)).rank().to_numpy()
    every_sum = np.array(list(itertools.product([-1, 1], repeat=14))) @ ranks
    assert wilcoxon_p(differences) == pytest.approx(np.mean(abs(every_sum) >= abs(np.sign(differences) @ ranks)))


def test_a_small_p_is_exact_and_is_not_printed_as_0(tmp_path):
    assert wilcoxon_p([1] * 300) == pytest.approx(2 / 2**300, abs=0)
    assert 0 < wilcoxon_p([1] * 301) < 1e-50
    study = study_of(tmp_path, {"a": [result(9, 9, 1)] * 15, "b": [result(9, 9, 2)] * 15})
    assert "| <0.0001 |" in study.format_table("tests")
    assert "$<0.0001$" in study.format_table("tests", "tex")


def test_the_summary(tmp_path):
    start = {"method": "ci", "cost_s": 100, "time_s": 1.0}
    results = {
        "good": [
            result(100, 100, 3, 1, nodes=300, root_bounds={"root": 90}, warm_start=start),
            result(200, 200, 0, warm_start={**start, "time_s": 0.0}),
        ],
        "bad": [result(125, 50, 10, 2, nodes=1, root_bounds={"root": 49.5}), "crash"],
    }
    tables = study_of(tmp_path, results).tables
    assert tables["bounds"][["cut_short", "roots", "bound_gap"]].values.tolist() == [[0, 2, 0], [1, 1, 0.75]]
    summary = tables["summary"].set_index("arm").drop(columns=["change", "class", "clock", "alarms", "borrowed_bounds"])
    assert summary.loc["good"].to_dict() == pytest.approx(
        {"runs": 2, "solved": 2, "failed": 0, "time_s": 1, "warm_start_s": 2**0.5 - 1, "first_plan_s": 2**0.5 - 1}
        | {"nodes": 100, "root_gap": 0.05, "gap": 0, "true_gap": 0, "primal_integral_s": 0.5}
        | {
            "gap_to_best_bound": 0,
            "gap_to_best_plan": 0,
            "cost_s": 150,
            "routes": 1,
            "plans": 2,
            "roots": 2,
            "optima": 2,
        }
    )
    # The crash after half a second counts as the whole limit, with gaps of 100%. It has no root, no nodes and no cost.
    assert summary.loc["bad"].to_dict() == pytest.approx(
        {"runs": 2, "solved": 0, "failed": 1, "time_s": 10, "warm_start_s": math.nan, "first_plan_s": 33**0.5 - 1}
        | {"nodes": math.nan, "root_gap": math.nan, "gap": 0.8, "true_gap": 0.6}
        | {"primal_integral_s": (2 + 8 * 0.2 + 10) / 2}
        | {"gap_to_best_bound": 0.6, "gap_to_best_plan": 0.6, "cost_s": math.nan, "routes": math.nan}
        | {"plans": 1, "roots": 1, "optima": 2},
        nan_ok=True,
    )


def test_pairs_are_tested_by_instance_and_deviate_as_in_the_paper(tmp_path):
    timed_out = {"stop_reason": "time-limit"}
    results = {
        "rdr": [result(1000, 500, 10.01, routes=4, **timed_out)] * 6,
        "drp": [result(cost, None, 10.02, routes=5, **timed_out) for cost in (990, 980, 970, 960, 950, 1000)],
    }
    tables = study_of(tmp_path, results, seeds=[0, 1, 2]).tables
    tests = tables["tests"].set_index("measure")[["arm", "instances", "better", "worse", "p"]]
    assert tests.loc["cost"].tolist() == ["drp", 6, 5, 0, pytest.approx(2 / 2**5)]
    assert tests.loc["time"].tolist() == ["drp", 6, 0, 0, 1]
    row = tables["deviations"].loc[0, ["dev_z", "dev_r", "dev_z_at_most_0", "dev_r_at_most_0"]]
    assert row.tolist() == pytest.approx([-0.025, 0.25, 1, 0])
    assert tables["instances"].loc[0, "gap_to_its_bound"] == pytest.approx(490 / 990)


def test_a_true_gap_rests_only_on_our_own_bounds_for_the_same_problem(tmp_path):
    results = {
        "ours": [result(100, 80, 1)],
        "hooked": [result(120, 120, 1, modified=True)],
        "theirs": [result(110, 105, 1)],
        "fewer robots": [result(300, 300, 1)],
    }
    study = study_of(tmp_path, results, {"theirs": {"function": lambda instance: None}, "fewer robots": {"robots": 1}})
    assert study.runs["best_bound_s"].tolist() == [80, 80, 80, 300]
    assert study.runs.loc[0, "gap_to_best_bound"] == pytest.approx(0.2)
    assert study.runs["true_gap"].notna().tolist() == [False, False, False, True]
    assert study.alarms["arm"].tolist() == ["hooked", "theirs"]


def test_rows_for_classes_groups_and_all(tmp_path):
    labels = [("a", "one"), ("b", "one"), ("c", "two")]
    instances = [{"files": harbour(name=f"i{k}"), "class": c, "group": g} for k, (c, g) in enumerate(labels)]
    results = {arm: [result(9, 9, 1)] * 3 for arm in ("x", "y")}
    tables = study_of(tmp_path, results, {"y": {"only": ["a", "b"]}}, instances=instances).tables
    rows = (tables["summary"]["class"] + " " + tables["summary"]["arm"]).tolist()
    assert rows == ["a x", "a y", "b x", "b y", "c x", "one x", "one y", "all x"]


def test_a_study_under_way_compares_only_what_every_arm_has_finished(tmp_path):
    study = study_of(tmp_path, {"a": [result(9, 9, 1), result(9, 9, 7)], "b": [result(9, 9, 1), None]})
    assert study.tables["summary"]["time_s"].tolist() == pytest.approx([1, 1])
    assert "Still to be made: 1 run" in str(study)


@pytest.mark.parametrize("only", [None, "crash", result(None, None, 1), result(0, 0, 0)], ids=repr)
def test_a_study_with_nothing_to_show_is_still_written(tmp_path, only):
    study_of(tmp_path, {"a": [only], "b": [only]}).write(plots=["svg"])
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 2


def test_plots_and_files(tmp_path):
    results = {
        "_a": [result(100, 100, 1, 0.5), result(100, 100, 7, 0.5)],
        ODD_NAME: [result(100, 100, 3, 0.5), result(125, 50, 10, 0.5)],
    }
    study = study_of(tmp_path, results)
    profile = study.plot_profile()
    first, second = (line.get_xydata()[1:-1].tolist() for line in profile.lines)
    assert (first, second) == ([[1, 0.5], [1, 1]], [[2, 0.5]])
    assert [text.get_text().strip() for text in profile.get_legend().texts] == ["_a", ODD_NAME.replace("$", r"\$")]
    assert [line.get_ydata()[-1] for line in study.plot_bounds().lines[:4]] == [0, 0, 0.125, -0.25]
    (tmp_path / "plots").mkdir()
    for name in ("mine.png", "profile.pdf"):
        (tmp_path / "plots" / name).touch()
    study.write(plots=["png"])
    written = {path.name for path in tmp_path.glob("*/*")}
    assert written >= {"mine.png", "profile.png", "bounds.png", "dev_z.png", "summary.tex", "tests.md", "bounds.csv"}
    assert "profile.pdf" not in written
    assert pd.read_csv(tmp_path / "runs.csv")["arm"][1] == f"'{ODD_NAME}"


def test_names_stay_text_in_every_format():
    table = pd.DataFrame({"arm": [ODD_NAME, "two\nlines"], "gap": [-0.5, math.nan]})
    headings = {"arm": ("Arm", ""), "gap": ("Gap", ".0%")}
    rows = list(csv.reader(io.StringIO(as_csv(table))))
    assert rows[1:] == [[f"'{ODD_NAME}", "-0.5", "1"], ["two\nlines", "", "1"]]
    markdown = as_markdown(table, headings).splitlines()
    assert markdown[2] == r"| =1+1 \$a\_b\$ 50% \& \<b\>\|\[c\]\\ -- | -50% |"
    assert markdown[3].startswith(r"| two\\nlines ")
    name = r"=1+1 $\$$a\_b$\$$ 50\% \& \textless{}b\textgreater{}\textbar{}{[}c{]}\textbackslash{} -{}-"
    assert rf"{name} & $-50\%$ \\" in as_latex(table, headings).splitlines()


def test_a_function_that_failed_after_a_plan_keeps_it_and_counts_as_failed(tmp_path):
    failure = {"status": "crashed", "message": "why"}
    study = study_of(tmp_path, {"mine": [result(100, None, 2, 1, statistics={"failure": failure})]})
    assert study.runs.loc[0, ["status", "message", "failed", "cost_s"]].tolist() == ["crashed", "why", True, 100]
    assert study.tables["summary"].loc[0, ["time_s", "primal_integral_s"]].tolist() == pytest.approx([10, 1])
    (planned,) = plan_study({"instances": [harbour(name="i0")], "arms": {"mine": {"time_limit": 10}}}).runs
    assert [folder.is_done(tmp_path, planned, retry) for retry in (False, True)] == [True, False]
