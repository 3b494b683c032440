import json
import math
import shutil
import subprocess

import pytest

import adrrpt_mip as ad
from adrrpt_mip.results.fields import TracePoint
from adrrpt_mip.study.design.study import plan_study
from tests.harbour import harbour
from tests.written_studies import result, study_of


def cells(markdown):
    rows = [line for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in (rows[0], *rows[2:])]


def by_a_model(name, source, bound, **roots):
    return result(100, bound, 1, nodes=1, formulation=name, bound_source=source, root_bounds=roots)


def test_a_root_that_was_not_reached_is_blank_and_a_borrowed_bound_is_marked(tmp_path):
    own = by_a_model("time-expanded", "time-expanded root", 95, lp=90, cuts=95, root=95)
    results = {
        "small": [by_a_model("two-index", "two-index root", 90, lp=80, cuts=90, root=90)] * 2,
        "large": [own, by_a_model("time-expanded", "two-index relaxation", 95)],
    }
    study = study_of(tmp_path, results)
    assert study.runs["bound_source"][3] == "two-index relaxation"
    assert study.runs["root_bound_s"].tolist() == pytest.approx([90, 95, 90, math.nan], nan_ok=True)
    options = {"columns": ["lp_gap", "root_gap", "bound_gap"], "bold": True}
    assert cells(study.format_table("bounds", **options))[1:] == [
        ["small", "**20.00%**", "**10.00%**", "10.00%", "2", "2"],
        ["large", "-", "-", "5.00%†", "2", "1"],
    ]
    latex = " ".join(study.format_table("bounds", "tex", **options).split())
    assert r"large & -- & -- & $5.00\%$\rlap{\textsuperscript{$\dagger$}} & $2$ & $1$" in latex
    assert "It came from: two-index relaxation." in latex
    assert study.tables["tests"].set_index("measure").loc["root gap", "instances"] == 1
    assert [text.get_text() for text in study.plot_bounds().get_legend().texts] == ["small", "large†"]


@pytest.mark.parametrize(
    "trace_of_it", [{"statistics": {"relaxation": {}}}, {"phase_s": {"relaxation": 1.0}}], ids=list
)
def test_a_released_file_does_not_show_the_relaxation_under_the_models_name(tmp_path, trace_of_it):
    old = by_a_model("time-expanded", None, 90, lp=80, cuts=90, root=90)
    path = tmp_path / study_of(tmp_path, {"old": [old]}).runs["result_file"][0]
    record = json.loads(path.read_text()) | trace_of_it | {"trace": [TracePoint(0, 100, 90, "relaxation")._asdict()]}
    path.write_text(json.dumps({key: record[key] for key in record.keys() - {"bound_source", "wall_s", "cpu_s"}}))
    study = ad.read_study(tmp_path)
    assert study.runs[["lp_bound_s", "cuts_bound_s", "root_bound_s"]].isna().all(axis=None)
    assert study.runs.loc[0, ["bound_source", "borrowed_bound"]].tolist() == ["two-index relaxation", True]
    assert cells(study.format_table("bounds"))[1][4:8] == ["-", "-", "-", "10.00%†"]


def test_no_time_is_the_best_where_every_arm_meets_its_limit(tmp_path):
    study = study_of(tmp_path, {"a": [result(100, 50, 30.0)], "b": [result(125, 50, 30.02)]})
    printed = cells(study.format_table(columns=["solved", "time_s", "cost_s"], bold=True))
    assert printed[1:] == [["a", "0", "30.00", "**100**"], ["b", "0", "30.02", "125"]]


def test_columns_caption_and_the_best_in_bold(tmp_path):
    results = {"a": [result(100, 100, 1.001)], "b": [result(100, 100, 1.004)], "c": [result(125, 50, 1.02, routes=2)]}
    chosen = {"columns": ["time_s", "solved", "cost_s", "routes"], "caption": "50% of\n$x$", "bold": True}
    study_of(tmp_path, results, tables={"summary": chosen}).write(plots=[])
    markdown = (tmp_path / "tables/summary.md").read_text()
    assert markdown.startswith("Table: 50% of \\$x\\$\n\n|")
    assert cells(markdown) == [
        ["Arm", "Time (wall s)", "Solved", "Cost (s)", "Routes"],
        ["a", "**1.00**", "**1**", "**100**", "1.0"],
        ["b", "**1.00**", "**1**", "**100**", "1.0"],
        ["c", "1.02", "0", "125", "2.0"],
    ]
    latex = (tmp_path / "tables/summary.tex").read_text()
    assert r"\caption{50\% of $\$$x$\$$}\label{tab:summary}" in latex
    assert latex.count(r"{\boldmath$1.00$}") == 2
    assert "true_gap" in (tmp_path / "tables/summary.csv").read_text()
    study = ad.read_study(tmp_path)
    assert study.format_table() == markdown
    assert cells(study.format_table(bold=["routes"]))[1] == ["a", "1.00", "1", "100", "**1.0**"]
    pairs = cells(study.format_table("deviations", columns=["cost_s", "cost_s_against"], bold=True))
    assert pairs[1:3] == [["b", "a", "**100**", "**100**"], ["c", "a", "125", "**100**"]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sumary": {}}, "tables: unknown key 'sumary'; did you mean 'summary'"),
        ({"summary": {"columns": ["time"]}}, "tables: summary: columns: cannot take 'time'; did you mean 'time_s'"),
        ({"summary": {"columns": []}}, "columns: must name at least one"),
        ({"summary": {"bold": "yes"}}, "bold: cannot take 'yes'; choose from 'solved'"),
        ({"tests": {"bold": True}}, "tests: bold: no column of this table has a best value"),
        ({"bounds": {"caption": 1}}, "caption: must be text"),
    ],
    ids=["table", "column", "no columns", "bold", "no best", "caption"],
)
def test_bad_options_are_refused_before_any_run(tables, message):
    with pytest.raises(ad.InputError, match=message):
        plan_study({"instances": [harbour()], "arms": {"a": {}}, "tables": tables})


def test_times_say_their_clock_and_two_clocks_are_not_compared(tmp_path):
    results = {"a": [result(100, 100, 1)], "b": [result(100, 100, 2)]}
    on_cpu = study_of(tmp_path / "cpu", results, defaults={"clock": "cpu"})
    assert cells(on_cpu.format_table(columns=["time_s"], bold=True))[:2] == [["Arm", "Time (CPU s)"], ["a", "**1.00**"]]
    assert on_cpu.plot_profile().get_xlabel().startswith("CPU time")
    assert "time" in on_cpu.tables["tests"]["measure"].tolist()

    mixed = study_of(tmp_path / "mixed", results, {"b": {"clock": "cpu"}})
    assert cells(mixed.format_table(columns=["time_s"], bold=True))[1:] == [["a", "1.00", "wall"], ["b", "2.00", "cpu"]]
    assert {"time", "primal integral"}.isdisjoint(mixed.tables["tests"]["measure"])
    assert "The times and limits of 'b' are CPU time, and the others wall time." in str(mixed)
    assert [text.get_text() for text in mixed.plot_profile().get_legend().texts] == ["a (wall)", "b (CPU)"]


@pytest.mark.parametrize(
    ("arm", "cpu_s", "warning"),
    [
        ({}, 9.5, None),
        ({}, 5, "1 of 2 runs had 5.0 s of CPU time in 10.0 s of wall time ('a')"),
        ({"clock": "cpu"}, 5, None),
        ({"threads": 4}, 35, None),
        ({"threads": 4}, 12, "the arm 'a' kept 1.2 of its 4 threads at work"),
    ],
    ids=["quiet", "busy", "CPU clock", "threads", "busy threads"],
)
def test_a_busy_machine_gets_a_warning_that_other_runs_threads_cannot_hide(tmp_path, arm, cpu_s, warning):
    results = {"a": [result(9, 9, 10, wall_s=10, cpu_s=cpu_s)], "b": [result(9, 9, 10, wall_s=10, cpu_s=78)]}
    summary = str(study_of(tmp_path, results, {"a": arm, "b": {"threads": 8}}))
    assert f"Warning: {warning}" in summary if warning else "Warning" not in summary


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(tmp_path):
    instances = [{"files": harbour(name=f"i{k}"), "class": f"[{k}] 5% of $_"} for k in range(9)]
    borrowed = by_a_model("time-expanded", "two-index relaxation", 90)
    results = {"a & b": [borrowed] * 9, "[c]": [result(120, 120, 1)] * 9, "*d": ["crash"] * 9}
    options = {"summary": {"caption": "a_b [c] #1 \\", "bold": True}}
    study = study_of(tmp_path, results, instances=instances, tables=options)
    study.write(plots=[])
    body = r"\clearpage".join(rf"\input{{tables/{name}}}" for name in study.tables)
    preamble = r"\documentclass[a4paper]{article}\usepackage{booktabs,graphicx}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=True).stdout
    assert [line for line in log.splitlines() if "Overfull" in line or "too large" in line] == []


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_symbols_and_greek_compile_without_type_3_fonts(tmp_path):
    study = study_of(tmp_path, {"$1, β=1.5": [result(9, 9, 1)], "µ²": [result(9, 9, 2)]})
    table = study.format_table(format="tex", caption="Gaps ≤ 5% ± 1 for λ ∈ Λ, ΔΩ ≈ 90° at $2")
    start = r"\pdfcompresslevel=0\pdfobjcompresslevel=0\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(start + table + r"\end{document}", encoding="utf-8")
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, check=True, capture_output=True)
    pdf = (tmp_path / "paper.pdf").read_bytes()
    assert (b"/Type3" in pdf, b"/Type1" in pdf) == (False, True)
