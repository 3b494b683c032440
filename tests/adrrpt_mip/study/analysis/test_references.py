import json
import math

import pandas as pd
import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.design.study import plan_study
from instances.library.references import entries
from tests.harbour import DURATION_S, harbour
from tests.written_studies import result, study_of


def headings(study, name="summary", **options):
    return [cell.strip() for cell in study.format_table(name, **options).splitlines()[0].strip("|").split("|")]


def references(tmp_path, text):
    (path := tmp_path / "known.csv").write_text(text)
    return str(path)


def test_a_weak_bound_gives_no_true_gap_but_a_reference_does(tmp_path):
    results = {"model": [result(125, 88, 1, nodes=5, root_bounds={"root": 80})], "drp": [result(102, None, 1)]}
    arms = {"drp": {"method": "drp"}}
    alone = study_of(tmp_path / "out", results, arms)
    assert alone.runs["true_gap"].isna().all()
    assert alone.tables["summary"]["gap_to_best_bound"][1] == pytest.approx(14 / 102)
    assert {"Gap to best bound", "Root gap to best plan", "Primal integral to best plan (wall s)"} < {*headings(alone)}
    assert [name for name in alone.tables if "true gap |" in alone.format_table(name).lower()] == []

    known = references(tmp_path, "instance,lower,upper\ni0,100,100\n")
    study = study_of(tmp_path / "out", results, arms, references=known)
    (tmp_path / "known.csv").unlink()  # the folder has its own copy of the values
    summary = ad.read_study(tmp_path / "out").tables["summary"]
    assert summary["true_gap"].tolist() == pytest.approx([0.2, 2 / 102])
    assert summary["root_gap"][0] == pytest.approx(0.2)
    assert summary["primal_integral_s"][1] == pytest.approx(10 * 2 / 102)
    assert {"True gap", "Root gap"} < {*headings(study)}
    assert "best" not in "".join(headings(study))
    assert "Every optimum is proved, by known.csv." in str(study)


def test_a_mix_of_proved_and_open_problems_does_not_hide_under_one_heading(tmp_path):
    instances = [{"files": harbour(name=f"i{k}"), "class": name} for k, name in enumerate(("easy", "hard"))]
    results = {"exact": [result(100, 100, 1), result(100, 50, 1)], "drp": [result(125, None, 1)] * 2}
    study = study_of(tmp_path, results, {"drp": {"method": "drp"}}, instances=instances)
    for name in ("summary", "deviations"):
        rows = study.tables[name].query("arm == 'drp'")
        assert rows["true_gap"].tolist() == pytest.approx([0.2, math.nan, math.nan], nan_ok=True)
        assert rows["gap_to_best_bound"].tolist() == pytest.approx([0.2, 0.6, 0.4])
    chosen = headings(study, columns=["true_gap"])
    assert chosen == ["Class", "Arm", "True gap", "Gap to best bound", "Runs", "Optimum known"]
    assert "proved for 1 of 2 problems" in study.format_table("bounds", "tex")
    assert study.plot_boxes("true_gap").get_yticklabels()[0].get_text() == "exact (1 of 2)"


def test_heuristics_alone_are_measured_against_the_best_plan(tmp_path):
    results = {"drp": [result(100, None, 1)], "rdr": [result(125, None, 1)]}
    study = study_of(tmp_path, results, {arm: {"method": arm} for arm in results})
    assert study.tables["summary"]["gap_to_best_plan"].tolist() == [0, 0.2]
    assert [heading for heading in headings(study) if "ap" in heading] == ["Gap to best plan"]


def test_an_infeasible_instance_is_no_arms_failure(tmp_path):
    results = {"exact": [result(100, 100, 1), result(None, None, 1, status="infeasible")]}
    study = study_of(tmp_path, results | {"weak": [result(125, 50, 1), result(None, 7, 1)]})
    assert study.tables["summary"][["true_gap", "cost_s", "plans"]].values.tolist() == [[0, 100, 1], [0.2, 125, 1]]
    assert "No plan is known for 1 problem" in str(study)


def known_values(**keys):
    rows = plan_study({"arms": {"a": {}}, **keys}).references.as_rows()
    return {(row["instance"], row["change"], row["objective"]): (row["bound_s"], row["cost_s"]) for row in rows}


def test_the_library_serves_its_own_problems_under_any_name_and_no_others():
    cost = entries()["paper-q4-25-1"].reference.cost
    renamed = ad.example("paper-q4-25-1").replace(name="mine")
    changes = {"same": {}, "slow": {"boarding_s": 500}, "day": {"objective": "duration"}}
    arms = {"a": {}, "few": {"robots": 20}, "day": {"objective": "duration"}}
    assert known_values(instances=[renamed], changes=changes, arms=arms) == {("mine", "same", "travel"): (cost, cost)}


def test_a_file_serves_only_unchanged_instances_and_the_changes_that_it_names(tmp_path):
    changes = {"same": {}, "slow": {"boarding_s": 500}, "big": {"capacity": 99}, "moving": {"objective": "travel"}}
    study = {"instances": [harbour(name="H")], "changes": changes}
    text = "instance,objective,change,lb,ub\nh.json,duration,,1,2\nH,travel,,3,4\nH,duration,big,5,6\n"
    assert known_values(**study, references=references(tmp_path, text)) == {
        ("H", "same", "duration"): (1, 2),
        ("H", "moving", "travel"): (3, 4),
        ("H", "big", "duration"): (5, 6),
    }
    study |= {"arms": {"a": {}, "b": {"objective": "travel"}, "c": {"robots": 1}}}
    of_its_own_objective = references(tmp_path, "name,optimum\nH,7\n")
    assert known_values(**study, references=of_its_own_objective) == {("H", "same", "duration"): (7, 7)}


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ({}, "instance,ub\nother,5\n", "known.csv: has values for none of the study's instances, such as 'H'"),
        ({"instances": ["paper-q4-25-1"]}, "instance,ub\npaper-q4-25-1,5\n", "known.csv and the library contradict"),
        ({"references": 5}, "", "references: must be a file or a list of files, not 5"),
        ({"reference_solve": {"robots": 1}}, "", "reference_solve: robots: a reference solve takes each problem"),
        ({"reference_solve": {"limit": 1}}, "", "reference_solve: unknown key 'limit'"),
    ],
    ids=["no match", "contradiction", "no file", "another problem", "unknown key"],
)
def test_bad_references_are_refused_before_any_run(tmp_path, keys, text, message):
    with pytest.raises(ad.InputError, match=message):
        known_values(**{"instances": [harbour(name="H")], "references": references(tmp_path, text), **keys})


def test_a_reference_solve_is_made_once_for_each_open_problem():
    study = {"instances": [harbour(), "paper-q4-25-1"], "seeds": [1, 2], "defaults": {"preset": "paper"}}
    study["arms"] = {"a": {}, "b": {"warm_start": "ci"}, "c": {"objective": "travel"}}
    before, runs = plan_study(study).runs, plan_study({**study, "reference_solve": {"time_limit": 7}}).runs
    assert [run.key for run in runs[: len(before)]] == [run.key for run in before]
    assert [run.arguments for run in runs[len(before) :]] == [
        {"time_limit": 7, "objective": objective, "robots": None} for objective in ("duration", "travel")
    ]


def test_a_reference_solve_gives_true_gaps_and_is_no_arm(tmp_path):
    arms = {"ci": {"method": "ci"}, "si": {"method": "si"}}
    study = ad.run_study({"instances": [harbour()], "arms": arms, "reference_solve": True, "plots": []}, tmp_path)
    assert study.runs["run"].tolist() == ["heuristic", "heuristic", "reference"]
    assert list(study.tables) == ["summary", "tests", "deviations", "instances"]
    summary = study.tables["summary"]
    assert summary["arm"].tolist() == ["ci", "si"]
    assert summary["true_gap"].tolist() == pytest.approx((1 - DURATION_S / summary["cost_s"]).tolist())
    assert "Every optimum is proved, by the reference solve." in (tmp_path / "tables/summary.md").read_text()


def test_an_arm_that_a_plan_refutes_lends_no_bound_anywhere(tmp_path):
    results = {
        "sound": [result(100, 50, 10), result(100, 50, 10), result(100, 50, 10)],
        "faulty": [result(120, 120, 1), result(None, None, 1, status="infeasible"), result(100, 100, 1)],
    }
    study = study_of(tmp_path, results)
    assert study.runs["best_bound_s"].tolist() == [50] * 6
    assert study.alarms["alarm"].tolist() == [
        "its bound is 120, but the arm 'sound' has a checked plan of 100. Its proof is wrong.",
        "it says infeasible, but the arm 'sound' has a checked plan of 100. Its proof is wrong.",
    ]
    row = study.tables["summary"].loc[1, ["solved", "alarms", "gap", "time_s"]]
    assert row.tolist() == pytest.approx([1, 2, 2 / 3, (11 * 11 * 2) ** (1 / 3) - 1])
    study.write(plots=[])
    written = pd.read_csv(tmp_path / "runs.csv")
    assert written.loc[written["alarm"].notna(), ["arm", "solved"]].values.tolist() == [["faulty", False]] * 2
    assert "alarms=2" in repr(study)
    for name in study.tables:
        markdown = (tmp_path / f"tables/{name}.md").read_text()
        assert ("ALARM for the arm 'faulty', in 2 of 3 runs" in markdown, "faulty (!)" in markdown) == (True, True)
        assert "sound (!)" not in markdown
        assert "ALARM for the arm {`}faulty{'}" in (tmp_path / f"tables/{name}.tex").read_text()


@pytest.mark.parametrize(
    ("optimum", "said"),
    [
        (110, "its checked plan costs 100, but known.csv has a bound of 110. That bound is wrong"),
        (90, "its bound is 100, but known.csv has a plan of 90. Its proof or the reference is wrong."),
    ],
    ids=["too high", "too low"],
)
def test_a_reference_that_a_run_contradicts_gives_no_true_gap(tmp_path, optimum, said):
    known = references(tmp_path, f"instance,optimum\ni0,{optimum}\n")
    study = study_of(tmp_path / "out", {"a": [result(100, 100, 1)], "b": [result(130, 70, 1)]}, references=known)
    assert f"ALARM for the arm 'a', in 1 of 1 run. On i0: {said}" in str(study)
    assert study.runs["solved"].tolist() == [False, False]
    assert study.runs["best_bound_s"].tolist() == [70, 70]
    assert "true_gap" not in study.tables["summary"]


def test_an_invalid_separator_raises_an_alarm_in_the_command(tmp_path, capsys):
    from adrrpt_mip.cli.app import run

    harbour().write(tmp_path / "harbour.json")
    first, second = (json.dumps(customer.id) for customer in harbour().customers)
    (tmp_path / "invalid_cut.py").write_text(
        "def hook(model):\n"
        f"    together = model.leg({first}, {second}) + model.leg({second}, {first})\n"
        "    model.add_separator('apart', lambda value: [together <= 0])\n"
    )
    (tmp_path / "s.toml").write_text(
        'instances = "harbour.json"\nplots = []\ndefaults.formulation = "two-index"\n'
        '[arms.plain]\n[arms.mine]\non_model = "invalid_cut:hook"\n'
    )
    assert run(["study", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out"), "--quiet"]) == 0
    printed = capsys.readouterr()
    assert "ALARM for the arm 'mine'" in printed.out
    assert "Its added rows cut off that plan, by mistake or on purpose" in printed.out
    assert "alarm: runs of 'mine' contradict" in printed.err
    runs = ad.read_study(tmp_path / "out").runs
    assert runs[["status", "solved"]].values.tolist() == [["optimal", True], ["optimal", False]]
