"""The arc formulations are exact under rates at which cost is not time."""

import bisect

import pytest

from adrrpt_mip.formulations.arcs.solve import solve_arcs
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS, ModelSettings
from adrrpt_mip.results.context import RunContext
from instances.network.network import build_network
from instances.problem.clock import format_clock
from instances.problem.cost_model import Rates
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError
from tests.brute_force import optimum
from tests.checked import checked_cost
from tests.harbour import harbour
from tests.random_instances import OTHER_RATES, START, random_data


def with_a_tight_day(seed, customers=3):
    """A random instance whose day is, to within a minute, the shortest in which everyone can be served."""
    data = random_data(seed, customers)

    def lasting(minutes):
        return Instance(**{**data, "end": format_clock(START + 60 * minutes)})

    return lasting(1 + bisect.bisect_left(range(1, 120), True, key=lambda m: optimum(lasting(m), "travel") is not None))


def assert_proves_the_optimum(instance, rates):
    network, cost = build_network(instance, rates), optimum(instance, rates)
    for formulation in ARC_FORMULATIONS:
        context = RunContext.under(Budget())
        solve_arcs(network, ModelSettings(formulation), context)
        bounds = context.bounds
        assert (bounds.cost, bounds.bound, bounds.infeasible) == (cost, cost, cost is None), formulation
        assert cost is None or checked_cost(network, bounds.tours) == cost


@pytest.mark.parametrize("seed", range(5))
def test_each_formulation_proves_what_brute_force_finds(seed):
    tight = with_a_tight_day(seed)
    too_short = tight.replace(end=format_clock(tight.end - 60))
    for instance in (Instance(**random_data(seed, 3)), tight, too_short):
        for rates in OTHER_RATES:
            assert_proves_the_optimum(instance, rates)


@pytest.mark.parametrize("seed", range(10))
def test_each_formulation_keeps_windows_and_margins(seed):
    for rates in ("travel", "duration", *OTHER_RATES):
        assert_proves_the_optimum(Instance(**random_data(seed, 3 + seed % 2, windows=True)), rates)


def test_a_charge_can_exceed_the_seconds_of_the_day():
    # The one route waits 320 s for the ferry back, which costs more than the day has seconds.
    assert_proves_the_optimum(harbour(), Rates(per_second_out=100))


@pytest.mark.parametrize("rates", OTHER_RATES)
def test_the_printed_model_takes_only_the_papers_rates(rates):
    with pytest.raises(InputError, match="counts seconds in motion"):
        solve_arcs(build_network(harbour(), rates), ModelSettings(as_printed=True), RunContext.under(Budget()))
