"""Solving an arc formulation: build it, hand it the start, search, and keep the ledger."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import Variable

from adrrpt_mip.formulations.cuts import Cut
from adrrpt_mip.formulations.formulation import Formulation, new_scip
from adrrpt_mip.formulations.hook import call_hook, complete
from adrrpt_mip.formulations.lazy_rows import ArcRows
from adrrpt_mip.formulations.legs import Legs
from adrrpt_mip.formulations.lost_exceptions import raising_lost_exceptions
from adrrpt_mip.formulations.parameters import set_parameters, set_users_parameters
from adrrpt_mip.formulations.printed import solve_as_printed
from adrrpt_mip.formulations.running import Allowance
from adrrpt_mip.formulations.search import Search
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.size import count_variables
from adrrpt_mip.ledger import Ledger
from adrrpt_mip.result import InternalError
from instances.budget import Budget, OutOfBudgetError
from instances.errors import InputError
from instances.jit import F64
from instances.network.network import Network
from instances.network.scheduler import Scheduler

# From so many variables the first LP is slow, so the root of the two-index model is solved before it, for a bound.
_RELAX_FIRST_FROM = {"three-index": 5000, "time-expanded": 15_000}


def solve_arcs(network: Network, settings: ModelSettings, ledger: Ledger) -> None:
    """Search an arc formulation from the ledger's plan, until the gap is closed or a limit is met.

    Raises
    ------
    InputError
        If SCIP refuses one of `settings.scip_params`.
    """
    if settings.formulation not in ("time-expanded", "three-index"):
        settings = dataclasses.replace(settings, formulation="time-expanded" if settings.as_printed else "two-index")
    try:
        if settings.as_printed:
            solve_as_printed(network, settings, ledger)
        else:
            _solve(network, settings, ledger)
    except OutOfBudgetError:
        ledger.budget.halt(ledger.budget.stop_reason or "time-limit")
        ledger.notes.append(f"The {settings.formulation} model could not be built within the limits.")


def _solve(network: Network, settings: ModelSettings, ledger: Ledger) -> None:
    budget = ledger.budget
    with ledger.phase("model"):
        legs = Legs(network, budget)
        ledger.raise_bound(legs.entry_bound(), "cheapest legs")
        many = _RELAX_FIRST_FROM.get(settings.formulation)
        large = many is not None and count_variables(network, settings.formulation, budget, many) > many
    if ledger.infeasible:
        return
    cuts: list[Cut] = []
    if large and settings.on_model is None:
        relaxed = dataclasses.replace(settings, formulation="two-index", root_only=True)
        cuts = _Run(legs, relaxed, ledger, "relaxation").solve(budget.part(budget.remaining() / 2))
        ledger.statistics["relaxation"] = {"bound_s": ledger.bound, "cuts_passed_on": len(cuts)}
        ledger.nodes = 0
        if ledger.closed:
            ledger.notes.append(f"The two-index root closed the gap, so {settings.formulation} was not built.")
            return
    _Run(legs, settings, ledger, "search").solve(budget, cuts)


class _Run:
    """One model, from building to freeing."""

    def __init__(self, legs: Legs, settings: ModelSettings, ledger: Ledger, phase: str) -> None:
        self._legs, self._settings, self._ledger, self._phase = legs, settings, ledger, phase
        self._source = settings.formulation if phase == "search" else phase
        self._scheduler = Scheduler(legs.network)
        self._root_point: F64 | None = None

    def solve(self, budget: Budget, cuts: Sequence[Cut] = ()) -> list[Cut]:
        """Search, with some cuts from the outset. Return the cuts that bind at the root."""
        ledger, settings = self._ledger, self._settings
        with new_scip() as scip:
            with ledger.phase("model"):
                allowance = Allowance(ledger.budget)
                set_parameters(scip, settings)
                built = Formulation(scip, settings.formulation, self._legs, allowance.building)
                allowance.built()
                if settings.on_model is not None and call_hook(settings.on_model, built):
                    ledger.modified = True
                ledger.statistics["model"] = {"variables": scip.getNVars(), "rows": scip.getNConss()}
                self._rows = rows = ArcRows(built, settings.cuts, self._scheduler, ledger)
                rows.inherited = list(cuts)
                search = Search(scip, rows, ledger, self._source)
                search.on_solution, search.on_root_lp = self._keep_plan, self._keep_root_point
                set_users_parameters(scip, settings)
                with raising_lost_exceptions():
                    start_cost = self._give_start(built, search)
                ledger.rows_have_come()
            with ledger.phase(self._phase):
                search.run(budget, allowance.reserve_s)
            if start_cost is not None and scip.getNTotalNodes():
                ledger.statistics.setdefault("start_accepted", scip.getPrimalbound() < start_cost + 0.5)
            self._report_root_point(built)
        point = self._root_point
        return [] if point is None else [cut for cut in rows.root_cuts if cut.violation(point) > -1e-4]

    def _give_start(self, built: Formulation, search: Search) -> int | None:
        """Check the ledger's plan against the model and store it there. Return its cost if it passed."""
        ledger, scip = self._ledger, built.scip
        if ledger.tours is None:
            return None
        solution = self._rows.solution(ledger.tours)
        complete(built, solution, ledger.budget)
        passed = scip.checkSol(solution, printreason=False, original=True)
        search.raise_any_error()
        if passed:
            scip.addSol(solution)
            return ledger.cost
        if not ledger.modified:
            raise InternalError(f"the {built.name} model rejects the plan {ledger.tours}")
        ledger.drop_plan()
        ledger.statistics["start_accepted"] = False
        cause = "it breaks a row that on_model added"
        if scip.getNVars() > built.n_variables:  # values that fit may exist, and not have been found in time
            cause += ", with the values that were found for its variables"
        ledger.notes.append(f"The start was dropped, for {cause}.")
        return None

    def _keep_plan(self, solution: Any) -> None:
        ledger, tours = self._ledger, self._rows.tours(solution)
        if tours is None or (cost := self._scheduler.plan_cost(tours)) is None:
            if ledger.modified:
                raise InputError("on_model: after its changes SCIP accepts a solution that is no plan")
            raise InternalError("SCIP accepted a solution that is no plan")
        if ledger.modified and ledger.bound is not None:
            # The user's rows can force dear links on a route that the timetable lets cost less.
            ledger.bound = min(ledger.bound, cost)
        ledger.offer(tours, cost, self._source)

    def _keep_root_point(self) -> None:
        self._root_point = np.fromiter(map(Variable.getLPSol, self._rows.variables), np.float64)

    def _report_root_point(self, built: Formulation) -> None:
        ledger, legs, network = self._ledger, self._legs, self._legs.network
        if self._root_point is not None:
            values = self._root_point[: legs.arcs.size]
        elif ledger.gap == 0 and ledger.tours is not None:  # the first LP reached the plan's cost
            values = np.zeros(legs.arcs.size)
            for tour in ledger.tours:
                values[legs.cheapest(tour)] = 1
        else:
            return
        used = np.flatnonzero(values > 1e-6)
        ledger.statistics["root_solution"] = [
            {
                "fleet": network.instance.fleet[fleet].id,
                "origin": network.node_ids[tail],
                "destination": network.node_ids[head],
                "cost_s": cost,
                "metres": metres,
                "value": round(value, 9),
            }
            for (fleet, tail, head, cost, metres), value in zip(
                np.transpose(legs.arcs.select(used)).tolist(), values[used].tolist(), strict=True
            )
        ]
