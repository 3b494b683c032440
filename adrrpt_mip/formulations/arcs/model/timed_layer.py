"""The layer that the time-expanded model adds: each robot's path through the timetable."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from adrrpt_mip.formulations.arcs.model import constraints
from adrrpt_mip.formulations.arcs.model.arc_list import ArcList, join
from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.fleet_layer import FleetLayer
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.robot_layer import RobotLayer
from adrrpt_mip.formulations.arcs.model.time_rows import TimeRows
from adrrpt_mip.formulations.arcs.model.writer import (
    LARGEST_EXACT_COEFFICIENT,
    Assignment,
    LinearSum,
    ModelWriter,
    Terms,
    Variables,
    scale_of_a_cost_row,
)
from instances.network.expanded import NO_TIME, ExpandedGraph, TimedArcs
from instances.network.plans import Tour
from instances.problem.cost_model import Rates, path_cost, total_cost
from instances.problem.plan import Route
from instances.runtime.budget import Budget
from instances.runtime.jit import I64
from instances.transit.rules import day_seconds


def priced(arcs: TimedArcs, rates: Rates) -> ArcList:
    """Return arcs of the time-expanded graph at their path cost, all with the owner 0."""
    cost = path_cost(rates, arcs.seconds, arcs.metres, arcs.rides)
    return ArcList(np.zeros_like(arcs.tail), arcs.tail, arcs.head, cost, arcs.seconds, arcs.metres)


def most_uses(expanded: ExpandedGraph, arcs: ArcList, n_customers: int) -> I64:
    """Return how often a robot can take each arc: once, unless it is a ride or transfer in which no time passes."""
    begins, ends = expanded.time[arcs.tail], expanded.time[arcs.head]
    return np.where((begins != NO_TIME) & (begins == ends), n_customers + 1, 1)


class TimedLayer:
    """(2) to (6) on the time-expanded graph for the robots of the three-index layer, with the time and cost rows.

    Attributes
    ----------
    times
        The time rows; None where they are not needed, or the LP cannot hold them.
    """

    def __init__(
        self, writer: ModelWriter, graph: Multigraph, fleet_layer: FleetLayer, robot_layer: RobotLayer
    ) -> None:
        self._graph, self._fleet_layer, self._robot_layer = graph, fleet_layer, robot_layer
        self._network = network = graph.network
        self.expanded = ExpandedGraph(network)
        arcs = join(self._arcs_by_robot(writer.budget))
        most = most_uses(self.expanded, arcs, network.n_customers)
        x = writer.variables("t", (arcs.owner, arcs.tail, arcs.head), most=most)
        self.layer = Layer("t", arcs, x, robot_layer.layer.fleet)

        self._serve_the_same_customers(writer)
        constraints.leave_depot_3(writer, network, self.layer, used=robot_layer.used)
        constraints.balance_flow_4(writer, self.layer)
        constraints.keep_range_5(writer, network, self.layer, robot_layer.used)
        constraints.keep_capacity_6(writer, network, self.layer, robot_layer.used)
        self.times = self._keep_time_and_pay(writer)

    @property
    def has_time_rows(self) -> bool:
        """Whether the layer keeps the clock, and so the windows, by rows of its own."""
        return self.times is not None

    @property
    def variables(self) -> Variables:
        """All of its variables."""
        return self.layer.x if self.times is None else np.concatenate([self.layer.x, self.times.variables])

    def arcs_of(self, tour: Tour) -> I64:
        """Return the arcs that are open to the robot that drives a tour."""
        return np.flatnonzero(self.layer.arcs.owner == self._robot_layer.robots.robot_of(tour))

    def tie_to_the_robots_arcs(self, writer: ModelWriter) -> None:
        """A robot makes a direct walk only on a leg that it has in the layer below.

        The time rows see to that unless no time passes on a cycle of walks, and where links are exact there are none.
        """
        size = self._network.n_nodes

        def legs(layer: Layer, sign: int) -> Terms:
            arcs = layer.arcs
            between_visits = np.maximum(arcs.tail, arcs.head) < size
            return layer.terms((arcs.owner * size + arcs.tail) * size + arcs.head, between_visits, sign)

        walks = legs(self.layer, 1)
        writer.rows("t_leg", walks, legs(self._robot_layer.layer, -1), most=0, keys=np.unique(walks.keys))

    def assign(self, tour: Tour, route: Route) -> Assignment:
        """Yield the values that put a tour, as it is scheduled, on its robot."""
        arcs = self.layer.arcs
        own = self.arcs_of(tour)
        arc_between = {(int(arcs.tail[arc]), int(arcs.head[arc])): arc for arc in own.tolist()}
        depot = int(self._network.fleets.depot[tour.fleet])
        nodes = self.expanded.path(depot, route.steps, depot)
        for ends, uses in Counter(itertools.pairwise(nodes)).items():
            yield self.layer.x[arc_between[ends]], uses
        if self.times is not None:
            yield from self.times.assign(route, arc_between)

    def _arcs_by_robot(self, budget: Budget) -> Iterator[ArcList]:
        """Yield each robot's arcs: for each leg that it can make, the journeys within its range and the windows."""
        every, size = priced(self.expanded.arcs(), self._network.rates), self.expanded.n_nodes
        earliest, latest = self._graph.service_hours()
        free, due = (earliest + self._network.nodes.service_s).tolist(), latest.tolist()

        @functools.cache
        def journeys(origin: int, target: int) -> list[tuple[int, list[int]]]:
            in_time = (free[origin], due[target]) if self._network.has_windows else ()
            return list(self.expanded.journeys(origin, target, *in_time))

        untimed = self._robot_layer.layer
        for robot, fleet in enumerate(untimed.fleet):
            own = untimed.arcs.select(untimed.arcs.owner == robot)
            battery = next((each for each in self._graph.resources[fleet] if each.kind == "metres"), None)
            keys: set[int] = set()
            for origin, target in set(zip(own.tail.tolist(), own.head.tolist(), strict=True)):
                budget.check()
                spare_m = np.inf if battery is None else battery.limit - battery.before[origin] - battery.after[target]
                for metres, nodes in journeys(origin, target):
                    if metres <= spare_m:
                        keys.update(tail * size + head for tail, head in itertools.pairwise(nodes))
            usable = np.isin(every.tail * size + every.head, list(keys))
            yield every.select(usable).owned_by(robot)

    def _serve_the_same_customers(self, writer: ModelWriter) -> None:
        """(2), robot by robot: it enters a customer in this layer if and only if it does so in the layer below."""
        n = self._network.n_customers

        def entries(layer: Layer, sign: int) -> Terms:
            return layer.terms(layer.arcs.owner * n + layer.arcs.head, layer.arcs.head < n, sign)

        writer.rows("t2_serve", entries(self.layer, 1), entries(self._robot_layer.layer, -1), least=0, most=0)

    def _keep_time_and_pay(self, writer: ModelWriter) -> TimeRows | None:
        """Write the time rows and the cost row, as far as they are needed and the LP can hold them."""
        network = self._network
        waiting_costs = network.rates.per_second_out > 0 and not network.links_are_exact
        if not waiting_costs:
            moving = LinearSum(self.layer.x, self.layer.arcs.seconds)
            self._pay_for_the_paths(writer, moving, service_cost=np.zeros_like(network.nodes.service_cost))
        # Where links are exact there is no ride or window and the day is long, so any order of walks keeps time.
        if network.links_are_exact or day_seconds(network.rules) > LARGEST_EXACT_COEFFICIENT:
            return None
        times = TimeRows(writer, self._graph, self.expanded, self.layer, self._fleet_layer)
        if waiting_costs:
            self._pay_for_the_paths(writer, times.seconds_out(), network.nodes.service_cost)
        return times

    def _pay_for_the_paths(self, writer: ModelWriter, seconds_out: LinearSum, service_cost: I64) -> None:
        """per_second_out * seconds out + the path cost of the timed arcs <= (1), less its robots and couriers.

        The variables of `seconds_out` begin with those of the timed arcs. `service_cost` is by node, and is that of
        the service which `seconds_out` counts.
        """
        rates, fleet_layer, arc_cost = self._network.rates, self._fleet_layer, self._graph.arcs.cost
        of_the_path = np.zeros_like(seconds_out.coefficients)
        of_the_path[: self.layer.arcs.size] = self.layer.arcs.cost
        cost = total_cost(rates, seconds_out.coefficients, of_the_path)
        spared = service_cost[self._network.skippable]
        scale = scale_of_a_cost_row(rates, max(np.abs(each).max(initial=0) for each in (cost, arc_cost, spared)))
        if scale is None:
            return
        variables = np.concatenate([seconds_out.variables, fleet_layer.layer.x, fleet_layer.charges, fleet_layer.skips])
        coefficients = np.concatenate([cost, -arc_cost, np.full(len(fleet_layer.charges), -1), spared])
        most = int(service_cost.sum())  # the objective's part for service, if nobody is skipped
        terms = Terms(np.zeros(len(variables), np.int64), variables, coefficients / scale)
        writer.rows("t1_cost", terms, most=most / scale)
