"""A simulation as users meet it: its assumptions, its command and its file."""

import re

import numpy as np
import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.simulation.matching import simulation_of
from tests.calm import result_of
from tests.harbour import ROUTE, harbour, with_windows
from tests.harbour_day import for_couriers_alone

PLAN = result_of(harbour(), ROUTE)


def with_modes(*modes):
    return harbour(trips=[dict(trip, mode=mode) for trip, mode in zip(harbour().trips, modes, strict=True)])


def test_the_command_prints_assumptions_that_can_be_passed_back(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with_modes("Boat", "cable ferry").write("harbour.json")
    PLAN.write("plan.json")
    command = ["simulate", "harbour.json", "plan.json", "--days", "200", "--seed", "3"]
    assert run([*command, "--out", "first.json"]) == 0
    printed = capsys.readouterr().out
    assert "ours, and are not measured" in printed
    assert re.search(r"out towards Città, at pier\n", printed)
    (tmp_path / "mine.toml").write_text(printed[printed.index("# The default") :], encoding="utf-8")
    assert run([*command, "--assumptions", "mine.toml", "--out", "second.json"]) == 0
    assert "# our default" not in capsys.readouterr().out

    first, second = ad.read_simulation("first.json"), ad.read_simulation("second.json")
    assert first == ad.simulate("harbour.json", "plan.json", days=200, seed=3)
    assert (first.assumptions, first.daily) == (second.assumptions, second.daily)
    assert list(first.assumptions.modes) == ["cable ferry", "ferry"]


def test_a_modes_own_values_go_before_those_for_all_modes():
    replaced = {"modes": {"all": {"cancelled": 0.5, "spread_s": 7}, "Subway": {"cancelled": 0.25}}}
    modes = ad.simulate(with_modes("metro", "bus"), PLAN, days=1, assumptions=replaced).assumptions.modes
    found = {mode: (each.cancelled, each.spread_s, each.mean_delay_s) for mode, each in modes.items()}
    assert found == {"bus": (0.5, 7, 90), "metro": (0.25, 7, 20)}


def test_values_are_judged_by_the_instances_modes_and_may_be_numpys():
    replaced = {"modes": {"all": {"mean_delay_s": np.float32(-60), "persistence_s": np.int64(60)}}}
    assert "mean_delay_s = -60.0" in str(ad.simulate(with_modes("bus", "bus"), PLAN, days=1, assumptions=replaced))


def test_trips_without_a_mode_are_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="no trip has the mode 'bus'.*default_mode"):
        simulation = ad.simulate(harbour(), PLAN, days=1, assumptions={"modes": {"bus": {"cancelled": 1}}})
    assert "The mode 'other' stands in for 2 trips without one." in simulation.notes
    as_buses = {"default_mode": "bus", "modes": {"bus": {"cancelled": 1}}}
    assert ad.simulate(harbour(), PLAN, days=1, assumptions=as_buses).missed_connections.value == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"days": 0}, "days: must be at least 1"),
        ({"days": 10**9}, "days: must be at most 100,000"),
        ({"seed": -1}, "seed: must be at least 0"),
        ({"assumptions": "nowhere.toml"}, "nowhere.toml: cannot be read"),
        ({"assumptions": {"walkin": {}}}, "did you mean 'walking'"),
        ({"assumptions": {"walking": 1.1}}, "walking: must be an object"),
        ({"assumptions": {"walking": {"mean": "1.1"}}}, "walking: mean: must be a number"),
        ({"assumptions": {"modes": {"buss": {}}}}, "modes: unknown key 'buss'; did you mean 'bus'"),
        ({"assumptions": {"modes": {"bus": {"cancelled": 2}}}}, "modes.bus: cancelled: must be at most 1"),
        ({"assumptions": {"modes": {"all": {"mean_delay_s": -500}}}}, "modes.all: mean_delay_s: must be at least"),
        ({"assumptions": {"modes": {"all": {"mean_delay_s": 0, "most_early_s": 0}}}}, "spread_s: must be 0"),
        ({"assumptions": {"modes": {"metro": {}, "subway": {}}}}, "'metro' stands twice"),
        ({"assumptions": {"default_mode": "tramm"}}, "default_mode: .* did you mean 'tram'"),
        ({"result": ad.Result("harbour", "duration", "unknown", None, None, ())}, "no plan to simulate"),
        ({"instance": harbour(range_m=10)}, "does not fit the instance 'harbour': route 1: walks 600 m"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(ad.InputError, match=message):
        ad.simulate(**{"instance": harbour(), "result": PLAN, **arguments})


def test_a_plan_without_robots_costs_the_same_every_day(tmp_path):
    instance = for_couriers_alone()
    simulation = ad.simulate(instance, result := ad.solve(instance), days=5)
    assert (simulation.in_window, simulation.daily["cost"]) == (None, [result.cost] * 5)
    assert "Deliveries" not in str(simulation)
    assert simulation.connections_frame().empty
    simulation.write(tmp_path / "days.json")
    assert ad.read_simulation(tmp_path / "days.json") == simulation


def test_the_frames_agree_with_the_shares():
    instance = with_windows(b=[("08:00", "08:25")])
    simulation = ad.simulate(instance, PLAN, days=300)
    assert 0.5 < simulation.in_window.value < 1
    assert simulation.deliveries_frame()["in_window"].mean() == pytest.approx(simulation.in_window.value)
    assert simulation.connections_frame()["missed"].mean() == pytest.approx(simulation.missed_connections.value)
    assert simulation.routes_frame()["flat_battery"].mean() == pytest.approx(simulation.flat_batteries.value)
    assert simulation.days_frame()["cost"].mean() == pytest.approx(simulation.cost_mean.value)


def test_a_simulation_fits_only_its_own_plan_and_rules():
    simulation = ad.simulate(harbour(), PLAN, days=1)
    assert simulation_of(harbour(name="renamed"), PLAN, simulation) is simulation
    others = [harbour(range_m=700), harbour(max_transfer_m=5), with_modes("bus", "bus")]
    for instance, result in [*((other, PLAN) for other in others), (harbour(), ad.solve(harbour(start="08:30")))]:
        with pytest.raises(ad.InputError, match="was made for another plan"):
            simulation_of(instance, result, simulation)
