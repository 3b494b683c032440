import functools
import re
import zlib

import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.design import sources
from adrrpt_mip.study.design.study import plan_study
from adrrpt_mip.study.ready import READY_MADE
from instances.formats.instance_json import parse_instance
from instances.formats.toml_file import read_toml
from tests.harbour import harbour, with_windows

STUDY = """name = "Città"
instances = ["data/*.json"]
seeds = [1, 2]

[defaults]
time_limit = 5
formulation = "two-index"

[changes.plain]
[changes.slow]
boarding_s = 300
range_m = "none"

[arms.exact]
vary.warm_start = ["none", "drp"]
against = "exact none"

[arms.search]
method = "drp"
"""


@pytest.fixture
def home(tmp_path):
    (tmp_path / "data").mkdir()
    harbour().write(tmp_path / "data/a.json")
    harbour(capacity=3).write(tmp_path / "data/b.json")
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path


def keys(home, text=None):
    if text is not None:
        (home / "study.toml").write_text(text, encoding="utf-8")
    return {(r.case.instance, r.case.change, r.arm, r.seed): r.key for r in plan_study(home / "study.toml").runs}


def changed(before, after):
    return {label for label, key in after.items() if key not in before.values()}


def test_a_study_is_the_product_of_its_parts(home):
    study = plan_study(home / "study.toml")
    assert study.arms == ["exact none", "exact drp", "search"]
    assert study.pairs == [("exact drp", "exact none")]
    assert len({run.key for run in study.runs}) == 2 * 2 * 3 * 2
    assert study.runs[1].arguments == {"time_limit": 5, "formulation": "two-index", "warm_start": "drp"}
    assert (study.runs[2].kind, study.runs[2].arguments) == ("heuristic", {"time_limit": 5, "method": "drp"})


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_file_as_people_save_it(home, encoding, newline):
    clean = keys(home)
    (home / "study.toml").write_text(STUDY, encoding=encoding, newline=newline)
    assert keys(home) == clean
    assert plan_study(home / "study.toml").name == "Città"


def test_only_what_changed_is_another_run(home):
    before = keys(home)
    assert not changed(before, keys(home, STUDY.replace("search", "renamed").replace("= 5", "= 5.0")))
    assert changed(before, keys(home, STUDY + "k = 2")) == {label for label in before if label[2] == "search"}
    assert changed(before, keys(home, STUDY.replace("300", "301"))) == {label for label in before if label[1] == "slow"}
    harbour(capacity=4).write(home / "data/b.json")
    assert changed(before, keys(home, STUDY)) == {label for label in before if label[0] == "b"}


def test_an_edit_to_a_users_code_or_plan_is_another_run(home):
    (home / "mine.py").write_text("import helper\ndef start(instance): return helper.PLAN\n")
    (home / "helper.py").write_text("PLAN = [['a'], ['b']]\n")
    for name in "ab":
        (home / f"{name}.sol").write_text("Route #1: a\nRoute #2: b\n")
    before = keys(home, STUDY + '[arms.code]\nwarm_start = "mine:start"\n[arms.plan]\nwarm_start = "{instance}.sol"\n')
    (home / "helper.py").write_text("PLAN = [['b'], ['a']]\n")
    (home / "a.sol").write_text("Route #1: a b\n")
    assert {(label[0], label[2]) for label in changed(before, keys(home))} == {
        ("a", "code"),
        ("b", "code"),
        ("a", "plan"),
    }


@pytest.mark.parametrize(("arms", "pairs"), [(1, 0), (6, 15), (7, 6)])
def test_without_rivals_all_of_a_few_arms_are_paired(arms, pairs):
    study = plan_study({"instances": harbour(), "arms": {"k": {"vary": {"k": range(1, arms + 1)}}}})
    assert len(set(study.pairs)) == pairs


def test_twin_arms_each_get_their_own_runs(home):
    assert len(set(keys(home, STUDY + '[arms.twin]\nmethod = "drp"').values())) == 2 * 2 * 4 * 2


def test_classes_sizes_and_settings_by_class():
    study = {
        "arms": {
            "search": {"method": "drp", "by_class": {"iterations": {"Q4-3": 10, "Q20-3": 20, "Q20-500": 30}}},
            "root": {"run": "bound", "only": "Q4-3", "cuts": ["greedy", "flow"], "without_cuts": "flow"},
        },
        "sizes": {
            "small": {"instances": {"generate": {"customers": 3, "capacity": [4, 20], "seed": [1, 2]}}},
            "other": {"instances": "rome-8"},
        },
    }
    found = [
        (run.case.instance, run.arguments.get("iterations"), run.arguments.get("cuts"))
        for run in plan_study(study).runs
    ]
    assert found == [
        *(("Q4-3 s1", 10, None), ("Q4-3 s1", None, ["greedy"]), ("Q4-3 s2", 10, None), ("Q4-3 s2", None, ["greedy"])),
        *(("Q20-3 s1", 20, None), ("Q20-3 s2", 20, None)),
    ]
    with pytest.raises(ad.InputError, match="no value for the class '8 customers'"):
        plan_study(study, "other")
    with pytest.raises(ad.InputError, match="no size 'huge', only 'small', 'other'"):
        plan_study(study, "huge")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "unknown key 'seed'; did you mean 'seeds'?"),
        ("[1, 2]", "[1, 2]\ngrace_s = true", "grace_s: must be a number of seconds, not True"),
        ("[1, 2]", "[1, 1]", "seeds: a seed stands twice"),
        ("[1, 2]", "[]", "seeds: a study needs at least one"),
        ("[1, 2]", "[1, 2", "not valid TOML"),
        ('"Città"', "\u201cx\u201d", "write straight quotes"),
        ("name =", "```toml\nname =", "remove the lines of backticks"),
        ('name = "Città"', "version = 2", "version: this release reads version 1, not 2"),
        ('name = "Città"', 'version = "1"', "not '1'; write numbers without quotes"),
        ("data/*", "dat/*", "instances[0]: no file matches 'dat/*.json'"),
        ('"data/*.json"', '"data/*.json", "data/a.json"', "instances[1]: the instance 'a' is in the study twice"),
        ('"data/*.json"', "{generate = {customers = 5}}", "generate: the key 'capacity' is missing"),
        ('"data/*.json"', "{generate = {customers = 0, capacity = 4}}", "instances[0]: generate: customers: must be"),
        ('"data/*.json"', "{generate = {}, round = 'exact'}", "instances[0]: round: only VRPLIB files take this"),
        ('"data/*.json"', "{files = 'data/*', round = 'up'}", "instances[0]: round: must be one of round, trunc"),
        ('"data/*.json"', "{files = 'data/*', round = 'exact'}", "a.json: --round is for VRPLIB files"),
        ("boarding_s", "boarding", "changes.slow: unknown key 'boarding'; did you mean 'boarding_s'?"),
        ("[1, 2]", "[1, 2]\ntime_limit = 5", "time_limit: is a setting of a run; put it in an arm or in `defaults`"),
        ("[1, 2]", "[1, 2]\nsweep.formulation = ['routes']", "sweep: formulation: is a setting of a run"),
        ("boarding_s = 300", "gap = 0.1", "changes.slow: gap: is a setting of a run"),
        ("time_limit = 5", "headway_s = 600", "defaults: headway_s: is a setting of the instance; put it in `sweep`"),
        ('method = "drp"', "headway_s = 600", "arms.search: headway_s: is a setting of the instance"),
        ('method = "drp"', "vary.stops = [5, 9]", "arms.search: vary: stops: is a setting of the instance"),
        ('method = "drp"', 'method = ["drp", "rdr"]', "arms.search: method: takes one value; for an arm with each"),
        ("300", "-1", "a: changes.slow: boarding_s: must be at least 0"),
        ("time_limit = 5", 'time_limit = "5 s"', "time_limit: must be a number of seconds"),
        ("two-index", "2-index", "arms.exact: formulation: '2-index' is none of"),
        ('"none", "drp"', '"none", "dpr"', "arms.exact dpr: warm_start: 'dpr' is neither a file"),
        ('"exact none"', '"exact non"', "against: there is no arm 'exact non'; did you mean 'exact none'?"),
        ('against = "exact none"', "k = 2", "arms.exact: k: only a heuristic warm start takes this"),
        ('against = "exact none"', 'scip_params = {"no/such" = 1}', "SCIP has no parameter 'no/such'"),
        ('method = "drp"', 'method = "drp"\ngap = 0.1', "arms.search: gap: an arm that runs heuristic does not take"),
        ('method = "drp"', 'method = "drp"\nbeta = 0', "arms.search: beta: must be a number of at least 1"),
        ('method = "drp"', 'function = "nowhere:f"', "function: there is no module 'nowhere'"),
        ('method = "drp"', 'function = "heuristics:f"', "the name 'heuristics' is taken"),
        ('method = "drp"', 'only = "big"', "only: there is no class 'big', only '2 customers'"),
    ],
)
def test_a_bad_study_is_refused_with_the_place_and_the_cause(home, old, new, message):
    assert old in STUDY
    with pytest.raises(ad.InputError, match=re.escape("study.toml: ") + ".*" + re.escape(message)):
        keys(home, STUDY.replace(old, new))


def test_a_study_past_the_limits_is_refused():
    with pytest.raises(ad.InputError, match="asks for 20,000 instances"):
        plan_study({"instances": {"generate": {"customers": 5, "capacity": 4, "seed": range(20_000)}}, "arms": {}})
    with pytest.raises(ad.InputError, match="has 200,001 runs"):
        plan_study({"instances": harbour(), "arms": {"a": {}}, "seeds": range(200_001)})


@pytest.mark.parametrize(
    ("generate", "rest", "message"),
    [
        ({"seed": range(5000)}, {"seeds": range(41)}, "has 205,000 runs"),
        ({"seed": range(5000)}, {"changes": {str(k): {} for k in range(41)}}, "has 205,000 runs"),
        ({"capacity": range(1, 5001)}, {"arms": {"a": {"vary": {"k": range(1, 1001)}}}}, "has 5,000,000 runs"),
        ({"customers": [500, 10_001]}, {}, "customers: must be at most 10,000"),
        ({}, {"arms": {"a": {"formulation": "2-index"}}}, "'2-index' is none of"),
    ],
)
def test_a_study_is_refused_before_any_instance_is_generated(monkeypatch, generate, rest, message):
    never = functools.wraps(ad.generate)(lambda **_: pytest.fail("an instance was generated"))
    monkeypatch.setattr(sources, "generate", never)
    instances = {"generate": {"customers": 500, "capacity": 4, **generate}}
    with pytest.raises(ad.InputError, match=message):
        plan_study({"instances": instances, "arms": {"a": {}}, **rest})


def test_vrplib_files_are_rounded_as_asked_and_the_default_spelt_out_is_the_same_run(tmp_path):
    (path := tmp_path / "one.vrp").write_text(
        "TYPE : CVRP\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 1\n"
        "NODE_COORD_SECTION\n1 0 0\n2 2 2\nDEMAND_SECTION\n1 0\n2 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
    )

    def run(**rounding):
        (only,) = plan_study({"instances": {"files": path, **rounding}, "arms": {"a": {}}}).runs
        return only.key, parse_instance(zlib.decompress(only.case.packed).decode(), "").walking.metres[0, 1]

    found = [run(), run(round="round"), run(round="trunc"), run(round="exact")]
    assert [metres for _, metres in found] == [3, 3, 2, 2828]
    assert found[0] == found[1]
    assert len({key for key, _ in found}) == 3


@pytest.mark.parametrize("name", READY_MADE)
@pytest.mark.parametrize("size", ["quick", "library", pytest.param("full", marks=pytest.mark.slow)])
def test_the_ready_made_studies_are_valid(name, size):
    study = plan_study(name, size)
    assert list(read_toml(READY_MADE[name])["sizes"]) == ["quick", "full", "library"]
    assert study.simulating if name == "reliability" else study.pairs
    if size == "full":
        assert {run.arm for run in study.runs} == set(study.arms)


def test_windows_and_margins_can_be_swept_and_tell_runs_apart():
    changes = {"given": {}, "wary": {"margin_s": 60}, "open": {"windows": "none"}}
    study = {"instances": [with_windows(a=[("09:00", "09:10")])], "changes": changes, "arms": {"exact": {}}}
    runs = plan_study(study).runs
    instances = [parse_instance(zlib.decompress(run.case.packed).decode(), "") for run in runs]
    nine = ((32_400, 33_000),)
    assert [(each.margin_s, each.customers[0].windows) for each in instances] == [(0, nine), (60, nine), (0, None)]
    assert len({run.case.digest for run in runs}) == 3
    with pytest.raises(ad.InputError, match=r"changes\.open: windows: must be 'none', 'hours', 'slots' or 'mixed'"):
        plan_study({**study, "changes": {"open": {"windows": "tight"}}})

    generate = {"customers": 3, "capacity": 4, "windows": ["none", "slots"]}
    runs = plan_study({"instances": [{"generate": generate}], "arms": {"exact": {}}}).runs
    assert [(run.case.instance_class, b"windows" in zlib.decompress(run.case.packed)) for run in runs] == [
        ("Q4-3 windows=none", False),
        ("Q4-3 windows=slots", True),
    ]


def test_runs_keep_the_keys_under_which_earlier_releases_stored_them():
    instances = [harbour(), {"generate": {"customers": 5, "capacity": 4}}]
    runs = plan_study({"instances": instances, "arms": {"exact": {}}}).runs
    assert [run.key for run in runs] == ["e1c6d638ac667d50", "a9e1455afa3cbe00"]


def test_the_cuts_of_windows_change_the_key_of_a_run_only_where_there_are_windows():
    def key(instances, without):
        return (
            plan_study({"instances": instances, "arms": {"a": {"run": "bound", "without_cuts": without}}}).runs[0].key
        )

    assert key("rome-8", "flow") == "0114cd409089f4c1"  # as e27bdd8, which has no such family, gives it
    windowed = {"generate": {"customers": 3, "capacity": 4, "windows": "slots"}}
    assert key(windowed, "flow") != key(windowed, ["flow", "windows"])
