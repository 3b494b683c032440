"""Prices that are just within what can be counted exactly."""

import pytest

import adrrpt_mip as ad

FINEST = {"hour": 0.01, "km": 0.01}  # the unit of cost is then 1/18000 cent
MORNING = {"name": "dear", "objective": "money", "start": "08:00", "end": "12:00", "speed_kmh": 6, "depots": ["D"]}
FLEET = [{"id": "F", "depot": "D", "capacity": 2}]


@pytest.mark.parametrize("formulation", ["routes", "two-index", "three-index", "time-expanded"])
def test_every_formulation_takes_the_dearest_courier(formulation):
    instance = ad.Instance(
        **MORNING,
        prices=FINEST,
        customers=[{"id": "A", "demand": 1, "skip_price": 152_709}, {"id": "B", "demand": 1}],
        fleet=FLEET,
        walking={"matrix_m": [[0, 100, 200], [100, 0, 150], [200, 150, 0]]},
    )
    result = ad.solve(instance, formulation=formulation, warm_start="none")
    assert (result.status, result.cost) == ("optimal", 1)  # 450 m and 270 s cost 0.525 cent


def after_many_rides(rides):
    def call(stop, minute):
        return [f"S{stop}", f"09:{minute:02}", f"09:{minute:02}"]

    return ad.Instance(
        **MORNING,
        prices={**FINEST, "ride": 49},
        customers=[{"id": "C", "demand": 1}],
        fleet=FLEET,
        stops=[{"id": f"S{k}"} for k in range(rides + 1)],
        trips=[{"id": f"T{k}", "calls": [call(k, 2 * k), call(k + 1, 2 * k + 1)]} for k in range(rides)],
        walking={"pairs_m": [["D", "S0", 100], [f"S{rides}", "C", 100], ["C", "D", 100]]},
    )


@pytest.mark.parametrize("run", [ad.solve, lambda instance: ad.heuristic(instance, iterations=10)])
def test_a_journey_whose_fares_cannot_be_counted_is_refused(run):
    assert run(after_many_rides(12)).cost == 12 * 4900 + 1
    with pytest.raises(ad.InputError, match="prices: the route to 'C' has 13 rides"):
        run(after_many_rides(13))


def test_the_log_of_the_tree_is_in_cents(capfd):
    prices = {"hour": 1.2, "km": 0.01, "ride": 0.5}
    day = ad.example("rome-8").replace(objective="money", prices=prices, robot_price=25, turnaround_s=900, skip_price=9)
    ad.solve(day, verbose=True)
    assert "cost 3907 cents" in "".join(capfd.readouterr())
