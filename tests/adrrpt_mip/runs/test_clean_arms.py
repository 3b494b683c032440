"""With heuristics off, plans come only from the start and whole LP solutions. No setting is ignored in silence."""

import json

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.formulations.arcs import solve as arcs
from adrrpt_mip.formulations.arcs.lazy.arc_rows import ArcRows
from adrrpt_mip.formulations.routes.master import mip
from adrrpt_mip.formulations.settings import CUT_FAMILIES
from adrrpt_mip.runs import exact, relaxed_search
from instances.network import networks
from tests.adrrpt_mip.formulations.arcs.lazy.test_handler import needs_branching
from tests.adrrpt_mip.formulations.test_exactness import FORMULATIONS, assert_proves
from tests.adrrpt_mip.runs.test_relaxed_search import tight, weaken
from tests.brute_force import optimum
from tests.harbour import harbour
from tests.random_instances import random_instance

ROME = ad.example("rome-8")
PAPER = {"formulation": "three-index", "cuts": ["components"], "heuristics": False, "relaxation": False}


def sources_of_plans(result):
    costs = [None, *(point.cost_s for point in result.trace)]
    return {point.source for point, before in zip(result.trace, costs, strict=False) if point.cost_s != before}


def settings_of(result):
    return {name: result.settings[name] for name in PAPER}


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_without_heuristics_every_formulation_still_proves_the_optimum(formulation):
    for seed in range(10):
        instance, objective = random_instance(seed, 4, windows=seed % 3 == 0), ("travel", "duration")[seed % 2]
        result = ad.solve(instance, formulation=formulation, objective=objective, warm_start="none", heuristics=False)
        assert_proves(result, optimum(instance, objective))
        assert sources_of_plans(result) <= {formulation, "lp", "listed-mip"}


@pytest.mark.parametrize("heuristics", [True, False])
def test_an_arc_model_rounds_and_repairs_only_with_heuristics(monkeypatch, heuristics):
    submitted, submit = [], ArcRows.submit_solutions
    monkeypatch.setattr(
        ArcRows, "submit_solutions", lambda rows: (submitted.append(rows._plan_to_submit), submit(rows))
    )
    result = ad.bound(needs_branching(), formulation="two-index", warm_start="none", heuristics=heuristics)
    assert submitted
    assert any(submitted) == heuristics
    assert sources_of_plans(result) == ({"rounding", "repair"} if heuristics else set())
    assert any("allow --heuristics" in note for note in result.notes) != heuristics


def test_the_route_model_neither_dives_nor_runs_scips_or_concurrent_heuristics(monkeypatch):
    instance, switched_on, optimize = ad.generate(22, 6, seed=1), [], mip.optimize_for_bound

    def spy(scip, budget):
        frequencies = [
            value for name, value in scip.getParams().items() if name.startswith("heur") and name.endswith("/freq")
        ]
        switched_on.append(max(frequencies) >= 0)
        return optimize(scip, budget)

    arguments = {"formulation": "routes", "objective": "travel", "warm_start": "none"}
    usual = ad.solve(instance, **arguments)
    assert sources_of_plans(usual) & {"dive", "restricted-mip"}
    monkeypatch.setattr(mip, "optimize_for_bound", spy)
    clean = ad.solve(instance, heuristics=False, threads=2, **arguments)
    assert_proves(clean, usual.cost_s)
    assert sources_of_plans(clean) <= {"lp", "listed-mip"}
    ad.solve(instance, formulation="routes", objective="travel", warm_start=usual, cuts=[], heuristics=False)
    assert set(switched_on) == {False}


def test_with_no_model_the_start_is_the_only_plan(monkeypatch):
    monkeypatch.setattr("adrrpt_mip.formulations.auto.too_large", lambda *_: "nothing fits")
    result = ad.solve(ROME, warm_start="ci", heuristics=False, cuts=["greedy"], verbose=True)
    assert sources_of_plans(result) == {"ci"}
    assert "the start is the only plan" in result.formulation_reason
    assert result.notes[-2:] == (
        "The cut family greedy has no effect: no model is built.",
        "verbose has no effect: no model is built.",
    )
    assert ad.solve(ROME, warm_start="none", heuristics=False).status == "unknown"


@pytest.mark.parametrize("heuristics", [True, False])
def test_the_relaxed_search_improves_the_plan_only_with_heuristics(monkeypatch, heuristics):
    weaken(monkeypatch)
    monkeypatch.setattr(networks.Networks, "refines_quickly", lambda *_: False)
    searches = []
    monkeypatch.setattr(relaxed_search, "search_heuristically", lambda *_: searches.append(1))
    for seed in range(6):
        result = ad.solve(tight(seed), formulation="routes", objective="travel", warm_start="ci", heuristics=heuristics)
        assert result.stop_reason == "proved"
    assert bool(searches) == heuristics


def test_a_race_keeps_heuristics_off(monkeypatch):
    monkeypatch.setattr(exact, "is_worth_a_race", lambda *_: True)
    result = ad.solve(ROME, warm_start="none", heuristics=False, cuts=["flow", "subset-row"])
    assert sources_of_plans(result) <= {"lp", "listed-mip", "two-index"}
    assert (result.status, result.notes) == ("optimal", ROME.notes)


def test_the_preset_builds_the_large_model_at_once_and_separates_components_alone(monkeypatch):
    monkeypatch.setitem(arcs._RELAX_FIRST_FROM, "three-index", 0)
    result = ad.bound(ROME, preset="paper", warm_start="ci")
    assert (settings_of(result), result.settings["preset"], result.notes) == (PAPER, "paper", ROME.notes)
    assert "relaxation" not in result.statistics
    assert set(result.statistics["cuts"]) == {"components", "lazy"}
    assert result.warm_start["method"] == "ci"


@pytest.mark.parametrize(
    ("flags", "changed", "words"),
    [
        ("", {}, None),
        ("--no-heuristics --cuts components", {}, None),
        ("--heuristics --relaxation", {"heuristics": True, "relaxation": True}, "heuristics = true; relaxation = true"),
        ("--formulation two-index", {"formulation": "two-index"}, "formulation = two-index"),
        ("--cuts all", {"cuts": list(CUT_FAMILIES)}, f"cuts = {', '.join(CUT_FAMILIES)}"),
        ("--no-cuts components", {"cuts": []}, "cuts = none"),
    ],
)
def test_a_flag_overrules_the_preset_and_a_note_says_so(tmp_path, flags, changed, words):
    out = tmp_path / "result.json"
    run(["bound", "rome-8", "--preset", "paper", "--time-limit", "0", "--quiet", "--out", str(out), *flags.split()])
    result = ad.read_result(out)
    assert settings_of(result) == PAPER | changed
    departures = [note for note in result.notes if "preset" in note]
    assert departures == ([f"This run departs from the preset paper: {words}."] if words else [])


@pytest.mark.parametrize(
    ("arguments", "idle"),
    [
        ({"formulation": "routes"}, []),
        (
            {"formulation": "routes", "cuts": ["greedy", "battery", "subset-row"]},
            ["battery has no effect: routes does"],
        ),
        ({"formulation": "routes", "without_cuts": ["flow"]}, ["flow has no effect: routes does not use it"]),
        ({"formulation": "two-index", "cuts": ["windows", "subset-row"]}, ["no customer has time", "two-index does"]),
        ({"formulation": "two-index", "relaxation": False}, ["the relaxation has no effect"]),
        ({"warm_start_time": 1, "warm_start": "none"}, ["warm_start_time has no effect"]),
        ({"node_limit": 5}, ["node_limit has no effect"]),
        ({"as_printed": True, "objective": "travel", "warm_start": "si", "cuts": "flow"}, ["warm start", "flow"]),
    ],
)
def test_what_has_no_effect_gets_a_note(arguments, idle):
    notes = [note for note in ad.bound(harbour(), **arguments).notes if "no effect" in note]
    assert len(notes) == len(idle)
    assert all(words in note for words, note in zip(idle, notes, strict=True))


def test_the_battery_family_is_idle_without_a_range():
    result = ad.bound(ROME.replace(range_m=10**8), formulation="two-index", warm_start="ci", cuts=["battery"])
    assert "The cut family battery has no effect: no route can use up the longest range." in result.notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"preset": "papers"}, "preset: 'papers' is none of paper"),
        ({"preset": "paper", "as_printed": True}, "not that of the preset paper"),
        ({"heuristics": "no"}, "heuristics: must be true or false"),
        ({"without_cuts": ["combs"]}, "without_cuts: 'combs' is none of"),
        ({"heuristics": False, "scip_params": {"heuristics/rins/freq": 1}}, "switches a heuristic on"),
        ({"clock": "user"}, "clock"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(ad.InputError, match=message):
        ad.solve(ROME, **arguments)


@pytest.mark.parametrize(("formulation", "words"), [("two-index", "SCIP Status"), ("routes", "node 1 at depth 0")])
def test_verbose_writes_to_standard_error_only(capfd, tmp_path, formulation, words):
    out = tmp_path / "result.json"
    flags = ["--formulation", formulation, "--warm-start", "none", "--quiet", "--out", str(out)]
    assert run(["solve", "rome-8", "--verbose", *flags]) == 0
    printed = capfd.readouterr()
    assert words in printed.err
    assert printed.out.strip() == ad.read_result(out).summary().strip()
    assert json.loads(out.read_text())["settings"]["verbose"] is True


def test_the_help_lists_every_family(capsys):
    run(["solve", "--help"])
    text = "".join(capsys.readouterr().out.split())
    assert all(family in text for family in CUT_FAMILIES)
