"""The plans of a model that the user has changed.

A solution fixes more than orders of customers: it picks among parallel links and, in the time-expanded model, rides
and times. The user's rows may speak of any of these. So a schedule is returned only if it is a solution itself, once
it is written into the model's variables. The bound needs no such care, since every such schedule is in the search.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_STAGE

from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.model.writer import Assignment, ModelWriter
from adrrpt_mip.formulations.arcs.users_rows.metre_rows import Leg, MetreRows
from adrrpt_mip.formulations.arcs.users_rows.own_variables import fill_in_users_variables
from adrrpt_mip.formulations.arcs.users_rows.schedules import Schedule, as_timed, cheapest, cheapest_within
from adrrpt_mip.formulations.scheduled_plan import with_routes
from adrrpt_mip.results.context import RunContext
from instances.network.plans import Plan, Tour, driven, everyone_skipped, prices_of
from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker
from instances.problem.plan import Serve
from instances.runtime.budget import Budget
from instances.runtime.errors import BrokenRuleError, InputError
from instances.runtime.jit import I64

_LIMITED_JOURNEYS = (
    "time-expanded holds only undominated journeys. If your rows rule out some rides, a plan by other journeys may"
    " keep them at less cost."
)
_WALKS_FARTHER = (
    "The plan walks {:,} m more than the links that it counts as. A row on metres is held to what is really walked only"
    " if it is recognised as one (see 'What your rows bind' in docs/formulations.md), so check any such row."
)


def _key(plan: Plan) -> tuple[int, frozenset[Tour]]:
    return plan.cost, frozenset(plan.tours)


class Binding:
    """Turns solutions into plans that keep the user's rows, and plans into solutions. Make it before the search."""

    def __init__(self, built: Formulation, scheduler: Scheduler, budget: Budget) -> None:
        self._built, self._scip, self._scheduler, self._budget = built, built.scip, scheduler, budget
        self._network = built.graph.network
        self._checker = Checker(self._network.instance)
        self._metre_rows = MetreRows(built)
        self._own_variables = [each for each in self._scip.getVars() if each.getIndex() >= built.n_variables]
        self._farther_m: dict[tuple[int, frozenset[Tour]], int] = {}  # than their links, of the plans that passed
        self._pin_down_the_timed_layer()

    def plan_of(self, solution: Any, tours: Sequence[Tour]) -> Plan | None:
        """Return the cheapest of the schedules of a solution's tours that keeps the rows, or None if none does."""
        best: Plan | None = None
        for schedules, is_as_timed in self._candidates(solution, sorted(driven(self._network, tours))):
            plan = self._plan(schedules)
            if best is not None and plan.cost >= best.cost:
                continue
            if (written := self._as_solution(schedules, solution, is_as_timed=is_as_timed)) is not None:
                self._scip.freeSol(written)
                best = with_routes(plan, tuple(schedule.route for schedule in schedules))
        return best

    def solution_of(self, plan: Plan) -> Any:
        """Return a plan at its cheapest schedule as a solution, or None if it breaks a row."""
        tours = driven(self._network, plan.tours)
        schedules = [schedule for tour in tours if (schedule := cheapest(tour, self._scheduler))]
        return self._as_solution(schedules, None, is_as_timed=False)

    def conclude(self, context: RunContext) -> None:
        """After the search, say what the result leaves open. Refuse rows that have let no solution become a plan."""
        scip, bounds, notes = self._scip, context.bounds, context.log.notes
        if self._built.timed_layer is not None and len(self._network.timetable.boarding_call):
            notes.append(_LIMITED_JOURNEYS)
        if bounds.incumbent is not None and (farther_m := self._farther_m.get(_key(bounds.incumbent))):
            notes.append(_WALKS_FARTHER.format(farther_m))
        has_searched = scip.getStage() in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED)
        if bounds.closed or not (has_searched and scip.getNSols()):
            return
        if bounds.cost is not None and bounds.cost < scip.getPrimalbound() + 0.5:
            return
        cost = self._network.rates.in_words(round(scip.getPrimalbound()))
        cause = (
            f"the best solution of {self._built.name}, at {cost}, has no schedule at that cost"
            " that keeps your rows. They speak of parallel links (leg, x), charges or waits, which stand for many"
            " journeys. Give the links of a leg one coefficient, or put the rows on the arcs and times of time-expanded"
        )
        if bounds.cost is None and scip.getStatus() == "optimal":
            raise InputError(f"on_model: {cause}")
        notes.append(f"The gap stays open, for {cause}.")

    def _plan(self, schedules: Sequence[Schedule]) -> Plan:
        """Return the plan in which robots drive these schedules, and everyone else is skipped."""
        tours = [schedule.tour for schedule in schedules]
        served = {customer for tour in tours for customer in tour.customers}
        skipped = [tour for tour in everyone_skipped(self._network) if tour.customers[0] not in served]
        cost = sum(schedule.cost for schedule in schedules) + prices_of(self._network, skipped)
        return Plan((*tours, *skipped), cost)

    def _pin_down_the_timed_layer(self) -> None:
        """Make its solutions schedules. With our own rows alone, only their orders of customers are read."""
        timed = self._built.timed_layer
        if timed is None:
            return
        timed.tie_to_the_robots_arcs(ModelWriter(self._scip, self._budget))
        for variable in timed.variables:
            if variable.vtype() == "CONTINUOUS":
                self._scip.chgVarType(variable, "I")  # a plan's times are whole seconds
                self._scip.chgVarBranchPriority(variable, -1)

    def _candidates(self, solution: Any, tours: Sequence[Tour]) -> Iterator[tuple[list[Schedule], bool]]:
        """Yield schedules of the whole plan, each with whether it is the one of the solution's timed layer."""
        network, graph, timed = self._network, self._built.graph, self._built.timed_layer
        value_of, x = functools.partial(self._scip.getSolVal, solution), self._built.fleet_layer.layer.x
        usual = [schedule for tour in tours if (schedule := cheapest(tour, self._scheduler))]
        yield usual, False

        def within_its_links(schedule: Schedule) -> Schedule:
            arcs = [arc for arc in itertools.chain(*graph.along(schedule.tour)) if value_of(x[arc]) > 0.5]
            metres = int(graph.arcs.metres[arcs].sum())
            is_within = self._checker.route(schedule.route).metres <= metres
            return schedule if is_within else cheapest_within(schedule.tour, network, metres) or schedule

        if (shorter := list(map(within_its_links, usual))) != usual:
            yield shorter, False
        if timed is not None:
            spelt_out = [schedule for tour in tours if (schedule := as_timed(tour, network, timed, value_of))]
            if len(spelt_out) == len(tours):
                yield spelt_out, True

    def _as_solution(self, schedules: Sequence[Schedule], found: Any, *, is_as_timed: bool) -> Any:
        """Write schedules as a solution, and return it if it keeps every row. `found` is the one they came from."""
        scip = self._scip
        try:
            walked_m = dict(itertools.chain.from_iterable(map(self._metres_by_leg, schedules)))
        except BrokenRuleError:  # times that hold only within the LP's tolerance
            return None
        solution = scip.createOrigSol()
        assignments = [self._on_links(schedules, walked_m), self._in_time(schedules, found if is_as_timed else None)]
        if found is not None:
            assignments.append((variable, scip.getSolVal(found, variable)) for variable in self._own_variables)
        for variable, value in itertools.chain(*assignments):
            scip.setSolVal(solution, variable, value)
        passes = scip.checkSol(solution, printreason=False, original=True)
        if not passes and self._own_variables:
            fill_in_users_variables(self._built, solution, self._budget)
            passes = scip.checkSol(solution, printreason=False, original=True)
        if passes and self._metre_rows.hold(solution, walked_m, self._budget):
            self._note_extra_metres(schedules, walked_m)
            return solution
        scip.freeSol(solution)
        return None

    def _metres_by_leg(self, schedule: Schedule) -> Iterator[tuple[Leg, int]]:
        metres = [0]
        for step, walked in zip(schedule.route.steps, self._checker.route(schedule.route).step_metres, strict=True):
            if isinstance(step, Serve):
                metres.append(0)
            metres[-1] += walked
        return zip(self._legs(schedule.tour), metres, strict=True)

    def _legs(self, tour: Tour) -> Iterator[Leg]:
        depot = int(self._network.fleets.depot[tour.fleet])
        return itertools.pairwise((depot, *tour.customers, depot))

    def _links(self, tour: Tour, walked_m: dict[Leg, int]) -> I64:
        """Return the link that each journey counts as: the cheapest that walks no farther, which costs no more."""
        graph = self._built.graph
        return np.array(
            [
                next(arc for arc in graph.between(tour.fleet, *leg) if graph.arcs.metres[arc] <= walked_m[leg])
                for leg in self._legs(tour)
            ]
        )

    def _note_extra_metres(self, schedules: Sequence[Schedule], walked_m: dict[Leg, int]) -> None:
        tours = [schedule.tour for schedule in schedules]
        on_links = sum(int(self._built.graph.arcs.metres[self._links(tour, walked_m)].sum()) for tour in tours)
        self._farther_m[_key(self._plan(schedules))] = sum(walked_m.values()) - on_links

    def _on_links(self, schedules: Sequence[Schedule], walked_m: dict[Leg, int]) -> Assignment:
        built = self._built
        tours, costs = [each.tour for each in schedules], [each.cost for each in schedules]
        paths = [self._links(tour, walked_m) for tour in tours]
        values = built.index.values_of_routes(tours, paths, costs, (each.route for each in schedules))
        yield from zip(built.fleet_layer.variables[values != 0], values[values != 0].tolist(), strict=True)
        if built.robot_layer is not None:
            for tour, path in zip(tours, paths, strict=True):
                yield from built.robot_layer.assign(tour, path)

    def _in_time(self, schedules: Sequence[Schedule], read_from: Any) -> Assignment:
        """Yield the timed layer's values. A schedule that was read from a solution has that solution's."""
        timed = self._built.timed_layer
        if timed is not None and read_from is not None:
            yield from ((variable, round(self._scip.getSolVal(read_from, variable))) for variable in timed.variables)
        elif timed is not None:
            for tour, route, _ in schedules:
                yield from timed.assign(tour, route)
