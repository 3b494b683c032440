"""F-ADRRPT as the paper prints it, with no mend but the sum over robots in (7). It gives a bound and no plan."""

from collections.abc import Collection, Iterator
from typing import Any

import networkx as nx
import numpy as np
from pyscipopt import Model

from adrrpt_mip.formulations.arcs.branch_and_cut import BranchAndCut
from adrrpt_mip.formulations.arcs.lazy.cut_statistics import counting
from adrrpt_mip.formulations.arcs.lazy.interface import Feasibility, LinearConstraint, Point
from adrrpt_mip.formulations.arcs.model import constraints
from adrrpt_mip.formulations.arcs.model.arc_list import ArcList, join
from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.timed_layer import most_uses, priced
from adrrpt_mip.formulations.arcs.model.writer import ModelWriter
from adrrpt_mip.formulations.arcs.parameters import set_parameters
from adrrpt_mip.formulations.arcs.size import BYTES_PER_VARIABLE, too_large
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.parameters import set_users_parameters
from adrrpt_mip.formulations.scip.running import ModelTime
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.log import RunLog
from instances.network.expanded import NO_TIME, ExpandedGraph
from instances.network.network import Network
from instances.network.plans import required_visits
from instances.network.tables import always_open
from instances.problem.cost_model import Rates
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError
from separation.capacity import FAMILIES, CapacitySeparator

_PAPERS_RATES = Rates(per_second_in_motion=1)


class PrintedModel:
    """(1) to (6) and (8) for each robot, on the paper's graph."""

    def __init__(self, scip: Model, network: Network, budget: Budget) -> None:
        if network.rates != _PAPERS_RATES:
            raise InputError("as_printed: objective (1) counts seconds in motion, so it needs the objective travel")
        if network.has_windows:
            closed = network.node_ids[int(always_open(network.nodes, network.rules).argmin())]
            raise InputError(f"as_printed: the paper's model has no time windows, and customer {closed!r} has some")
        self.network, self._expanded = network, ExpandedGraph(network)
        fleet_of_robot = np.repeat(np.arange(len(network.fleets.count)), network.fleets.count)
        # The paper's graph has walks both to and from each node at a stop, so up to twice the arcs of ours.
        variables = 2 * len(fleet_of_robot) * self._expanded.most_arcs()
        if variables * BYTES_PER_VARIABLE > budget.memory_left():
            raise too_large("time-expanded, as printed", variables, budget, "two-index or routes, not as printed,")

        n, one_robot = network.n_customers, priced(self._expanded.printed_arcs(), network.rates)
        at_a_customer = (one_robot.tail < n) | (one_robot.head < n)  # (5) sums over these arcs only
        one_robot = one_robot._replace(metres=np.where(at_a_customer, one_robot.metres, 0))
        arcs = join(one_robot.owned_by(robot) for robot in range(len(fleet_of_robot)))
        writer = ModelWriter(scip, budget)
        labels = (arcs.owner, arcs.tail, arcs.head, np.arange(arcs.size))
        x = writer.variables("x", labels, cost=arcs.cost, most=most_uses(self._expanded, arcs, n))
        self.layer = Layer("p", arcs, x, fleet_of_robot)
        constraints.serve_once_2(writer, network, self.layer)
        constraints.leave_depot_3(writer, network, self.layer, most=1)
        constraints.balance_flow_4(writer, self.layer)
        constraints.keep_range_5(writer, network, self.layer)
        constraints.keep_capacity_6(writer, network, self.layer)

    def violations(self, chosen: ArcList) -> list[str]:
        """Say why the chosen arcs are no plan."""
        network, names = self.network, self.network.node_ids
        adrift, backwards = list[str](), list[str]()
        for robot, fleet in enumerate(self.layer.fleet):
            own = chosen.select(chosen.owner == robot)
            arcs = list(zip(own.tail.tolist(), own.head.tolist(), strict=True))
            adrift += [names[customer] for customer in self._off_the_depot(arcs, network.fleets.depot[fleet])]
            backwards += [names[customer] for customer in self._left_too_early(arcs)]
        reasons = []
        if adrift:
            reasons.append(f"the cycles through {', '.join(adrift)} never meet their robot's depot")
        if backwards:
            reasons.append(f"after {', '.join(backwards)} a robot boards no later than it alighted")
        return reasons or ["nothing in (1)-(8) holds its walks to the timetable, or counts all of them in (5)"]

    def _off_the_depot(self, arcs: list[tuple[int, int]], depot: int) -> Iterator[int]:
        """Yield the customers whom one robot's arcs do not connect to its depot."""
        for component in nx.connected_components(nx.Graph(arcs)):
            if depot not in component:
                yield from (node for node in sorted(component) if node < self.network.n_customers)

    def _left_too_early(self, arcs: list[tuple[int, int]]) -> Iterator[int]:
        """Yield each customer whom a robot reaches from a stop, if its next node at a stop is no later than that."""
        time = self._expanded.time
        after_customer = {tail: head for tail, head in arcs if tail < self.network.n_customers}
        for tail, head in arcs:
            if time[tail] != NO_TIME and head in after_customer:
                node = head
                while node in after_customer:
                    node = after_customer[node]
                if time[node] != NO_TIME and time[node] <= time[tail]:
                    yield head


class _PrintedRows:
    """The `LazyRows` of the printed model: (7) over sets of customers only. Every other node counts as outside."""

    def __init__(self, model: PrintedModel, families: Collection[str], budget: Budget, log: RunLog) -> None:
        arcs, fleets = model.layer.arcs, model.network.fleets
        self._n, self._budget, self._log = model.network.n_customers, budget, log
        inner = (arcs.tail < self._n) & (arcs.head < self._n)
        self._arcs = arcs.select(inner)
        self.variables, self.n_arcs = model.layer.x[inner], self._arcs.size
        self._families = [family for family in FAMILIES if family in families]
        capacity = int(fleets.capacity[fleets.count > 0].max(initial=0))
        self._sets = CapacitySeparator(model.network.nodes.demand[: self._n], capacity)

    def enforce(self, point: Point) -> Feasibility:
        with counting("lazy", self._log, self._budget) as violated:
            violated += self._connectivity_7(point, "components")
        return Feasibility(not violated, violated)

    def separate(self, point: Point) -> list[LinearConstraint]:
        violated = []
        for family in self._families:
            with counting(family, self._log, self._budget) as found:
                found += self._connectivity_7(point, family)
            violated += found
        return violated

    def submit_solutions(self) -> None:
        """No solutions are met on the way."""

    def _connectivity_7(self, point: Point, family: str) -> Iterator[LinearConstraint]:
        n, arcs = self._n, self._arcs
        flow = np.zeros((n + 1, n + 1))
        np.add.at(flow, (arcs.tail, arcs.head), point.values)
        flow[:n, n] = np.maximum(0, required_visits(n) - flow[:n].sum(axis=1))  # the rest leaves for other nodes
        for found in self._sets.separate(flow, [family]):
            within = self.variables[np.isin(arcs.tail, found.customers) & np.isin(arcs.head, found.customers)]
            yield LinearConstraint(within, [1.0] * len(within), None, len(found.customers) - found.robots)


def solve_as_printed(network: Network, settings: ModelSettings, context: RunContext) -> None:
    """Raise the lower bound by the printed model, which every plan satisfies, and note why it gives no plan."""
    budget, log = context.budget, context.log
    with new_scip() as scip:
        with log.phase("model"):
            model_time = ModelTime(budget)
            set_parameters(scip, settings)
            model = PrintedModel(scip, network, model_time.building)
            model_time.built()
            log.statistics["model"] = {"variables": scip.getNVars(), "rows": scip.getNConss()}
            rows = _PrintedRows(model, settings.cuts, budget, log)
            search = BranchAndCut(scip, rows, context, "as printed", on_solution=lambda solution: None)
            set_users_parameters(scip, settings)
        with log.phase("search"):
            search.run(budget, model_time.reserve_s)
        _report_best_solution(scip, model, log)


def _report_best_solution(scip: Model, model: PrintedModel, log: RunLog) -> None:
    account: dict[str, Any] = {"solved": scip.getStatus() == "optimal"}
    log.statistics["as_printed"] = account
    if not scip.getNSols():
        log.notes.append("The model as printed gives a bound only: its solutions need not be plans.")
        return
    best = scip.getBestSol()
    is_chosen = np.array([scip.getSolVal(best, x) > 0.5 for x in model.layer.x], np.bool_)
    cost, reasons = round(scip.getSolObjVal(best)), model.violations(model.layer.arcs.select(is_chosen))
    account.update(cost_s=cost, faults=reasons)
    log.notes.append(f"As printed, the best solution costs {cost} s and is no plan: {'; '.join(reasons)}.")
