import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.design.study import plan_study
from tests.harbour import harbour


def run(defaults=None, **arm):
    (only,) = plan_study({"instances": harbour(), "defaults": defaults or {}, "arms": {"a": arm}}).runs
    return only


def test_a_switch_at_its_usual_value_is_the_same_run():
    usual = {"heuristics": True, "relaxation": True, "preset": "none", "clock": "wall", "verbose": False}
    assert run(**usual).key == run(verbose=True).key == run().key == "e1c6d638ac667d50"
    assert run(preset="paper", heuristics=False).key == run(preset="paper").key
    others = [{"heuristics": False}, {"relaxation": False}, {"clock": "cpu"}, {"preset": "paper"}]
    assert len({run(**arm).key for arm in [{}, *others, {"preset": "paper", "heuristics": True}]}) == 6


def test_an_arms_own_keys_go_before_the_defaults_and_its_preset_is_one_of_them():
    defaults = {"formulation": "routes", "without_cuts": "components", "heuristics": True, "gap": 0.1}
    assert run(defaults, preset="paper").arguments == {"preset": "paper", "gap": 0.1, "time_limit": 300}
    assert run({"preset": "paper"}, formulation="two-index").arguments["formulation"] == "two-index"
    assert run({"preset": "paper"}, preset="none").key == run().key
    shared = {"preset": "paper", "clock": "cpu", "time_limit": 1}
    assert run(shared, method="ci").arguments == {"method": "ci", "clock": "cpu", "time_limit": 1}


def test_without_cuts_takes_from_the_presets_cuts():
    assert run(preset="paper", without_cuts="flow").key == run(preset="paper", cuts=["components"]).key
    assert run({"preset": "paper"}, without_cuts="components").key == run(preset="paper", cuts=[]).key


def test_varied_switches_name_their_arms():
    arms = {"x": {"vary": {"heuristics": [True, False]}}, "{relaxation}!": {"vary": {"relaxation": [False]}}}
    assert plan_study({"instances": harbour(), "arms": arms}).arms == [
        "x heuristics",
        "x no-heuristics",
        "no-relaxation!",
    ]


@pytest.mark.parametrize(
    ("arm", "message"),
    [
        ({"preset": "papre"}, "preset: 'papre' is none of paper"),
        ({"heuristics": 1}, "heuristics: must be true or false"),
        ({"clock": "user"}, "clock: must be 'wall' or 'cpu'"),
        ({"without_cuts": "flwo"}, "without_cuts: 'flwo' is none of"),
        ({"method": "drp", "preset": "paper"}, "preset: an arm that runs heuristic does not take this"),
    ],
)
def test_a_bad_switch_is_refused_before_any_run(arm, message):
    with pytest.raises(ad.InputError, match=f"arms.a: {message}"):
        run(**arm)
