"""The rows that make every arc formulation pay for the waiting that windows force."""

from collections.abc import Iterator

import numpy as np

from adrrpt_mip.formulations.arcs.model.arc_times import ArcTimes
from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.writer import (
    LARGEST_EXACT_COEFFICIENT,
    ModelWriter,
    Terms,
    Variables,
    scale_of_a_cost_row,
)
from instances.network.network import Network
from instances.network.plans import Tour
from instances.problem.plan import Route, Serve
from instances.runtime.jit import I64
from instances.transit.rules import day_seconds


def scale_of_the_waits(network: Network, arc_cost: I64) -> int | None:
    """Return the scale of the row that pays for waits; None if waiting is free, or the LP cannot hold its amounts."""
    rate, day_s = network.rates.per_second_out, day_seconds(network.rules)
    if not rate or day_s > LARGEST_EXACT_COEFFICIENT:
        return None
    return scale_of_a_cost_row(network.rates, max(rate * day_s, arc_cost.max(initial=0)))


def wait_for_windows(writer: ModelWriter, network: Network, layer: Layer, times: ArcTimes, waits: Variables) -> None:
    """The wait at each customer is at least what the arc into it forces."""
    forced = layer.terms(layer.arcs.head, times.least_wait > 0, times.least_wait)
    waited = Terms(np.arange(network.n_customers), waits, -1)
    writer.rows("forced_wait", forced, waited, most=0, keys=np.unique(forced.keys))


def pay_for_waits(
    writer: ModelWriter, network: Network, layer: Layer, times: ArcTimes, waits: Variables, charges: Variables
) -> None:
    """per_second_out * (the arcs' seconds + the waits) + the path cost of the legs on foot <= the objective (1).

    A leg on foot has the same terms on both sides, so they are left out.
    """
    arcs, rate = layer.arcs, network.rates.per_second_out
    scale = scale_of_the_waits(network, arcs.cost)
    assert scale is not None, "there are no waits otherwise"
    beyond_its_seconds = arcs.cost + network.nodes.service_cost[arcs.head] - rate * times.seconds
    variables = np.concatenate([waits, charges, layer.x])
    on_waits_and_charges = np.repeat([rate, -1], [len(waits), len(charges)])
    coefficients = np.concatenate([on_waits_and_charges, np.where(times.on_foot, 0, -beyond_its_seconds)])
    writer.rows("f1_cost", Terms(np.zeros(len(variables), np.int64), variables, coefficients / scale), most=0)


def waits_on(tour: Tour, path: I64, route: Route, times: ArcTimes) -> Iterator[tuple[int, int]]:
    """Return each customer of a scheduled tour but the first, with the wait there. `path` holds the tour's arcs."""
    service_ends = [step.end for step in route.steps if isinstance(step, Serve)]
    waits = np.diff(service_ends) - times.seconds[path[1:-1]]
    return zip(tour.customers[1:], waits.tolist(), strict=True)
