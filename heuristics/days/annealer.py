"""One thread of the search through days. It loads rosters, sets the temperature, and keeps each kernel call short."""

import time
from collections.abc import Sequence

import numpy as np

from heuristics.core.problem_data import COST, build_problem_data
from heuristics.core.random_numbers import GENERATOR
from heuristics.days import insertion, tuning
from heuristics.days.anneal import SETTINGS, SUMMARY, DayState, Guide, anneal_days, load_row
from heuristics.days.day_costs import new_day_costing
from heuristics.days.roster import ABSENT, empty_roster, tours_of
from heuristics.plus.annealer import usual_leg_cost
from heuristics.plus.ruin import RuinState
from instances.network.network import Network
from instances.network.plans import Tour, driven, robots_days
from instances.network.scheduler import Scheduler
from instances.network.tables import MUST_SERVE
from instances.runtime.budget import Budget
from instances.runtime.jit import I64, new_struct, struct_type
from instances.transit.journey_store import UNKNOWN
from instances.transit.rules import UNLIMITED, day_seconds

_CUSTOMER = struct_type(i8="demand")
_CALL_S = 0.02  # a kernel cannot be interrupted, so each call should take about this long
_TIMED_NEIGHBOURS = 30  # of each customer, whose journeys insertions know. To others they go by links
_MOST_PENALTY = 2**40
NOTHING_NEW = -1  # as the size of the best roster


def build_guide(network: Network, budget: Budget) -> Guide:
    """Return what the insertions of all threads go by. Raises OutOfBudgetError."""
    n, data = network.n_customers, build_problem_data(network, budget)
    is_near = np.ones((network.n_nodes, network.n_nodes), np.bool_)
    is_near[:n, :n] = False
    is_near[np.arange(n)[:, None], data.neighbours[:, :_TIMED_NEIGHBOURS]] = True
    wanted = np.argwhere((is_near | is_near.T) & (network.journeys.known.slot == UNKNOWN))
    if len(wanted):
        network.journeys.find(wanted.astype(np.int32), budget)
    tables = network.tables
    tables = tables._replace(journeys=tables.journeys._replace(slot=tables.journeys.slot.copy()))
    seconds = np.minimum(network.least_seconds, data.missing_arc_s)
    np.fill_diagonal(seconds, 0)
    return Guide(data, tables, seconds, network.nodes.demand.view(_CUSTOMER))


class DayAnnealer:
    """Anneals a roster. Its methods raise OutOfBudgetError."""

    def __init__(self, network: Network, guide: Guide, budget: Budget, rng: np.random.Generator) -> None:
        self._network, self._guide, self._budget, self._rng = network, guide, budget, rng
        self._scheduler, self._roster = Scheduler(network), empty_roster(network)
        self._costing = new_day_costing(self._scheduler)
        n, fleets, nodes = network.n_customers, network.fleets, network.nodes
        depot_cost = guide.data.outgoing[fleets.depot[fleets.count > 0], :n, COST].min(axis=0).astype(np.float64)
        self._leg_cost = usual_leg_cost(network, guide.data, depot_cost)
        dearest_robot = int(self._roster.fleets["price"].max())
        route_cost = 2 * depot_cost.mean() + self._leg_cost + nodes.service_cost.mean()
        self._first_penalty = int(2 * route_cost) + dearest_robot + 1
        self._must_be_served = np.flatnonzero(nodes.skip_cost[:n] == MUST_SERVE)
        self._steps_a_call, self._heat = 4, 1.0

        settings, random = new_struct(SETTINGS), new_struct(GENERATOR)
        settings.longest_string = tuning.LONGEST_STRING
        settings.careless_rate = tuning.CARELESS_RATE * min(1, tuning.CARELESS_CUSTOMERS / n)
        settings.time_price = tuning.TIME_PRICE * dearest_robot / max(1, day_seconds(network.rules))
        random.state = int(rng.integers(2**62))
        self._state = DayState(
            settings=settings,
            insertion=new_struct(insertion.PARAMETERS),
            random=random,
            ruin=RuinState(np.arange(n), depot_cost, removed=np.empty(n + 1, np.int32), sort_keys=np.empty(n)),
            absence_cost=np.append(nodes.skip_cost[:n], np.zeros(network.n_nodes - n, np.int64)),
            scratch=np.empty(8 * n + 8, np.int32),
            summary=new_struct(SUMMARY),
            best=np.empty(4 * n, np.int32),
        )

    def begin_round(self, tours: Sequence[Tour], robots: I64 | None, seeds: I64, heat: float) -> None:
        """Start from some tours that can be driven together, and insert whom they leave out.

        With `robots`, so many of each fleet with a price may drive, and are paid for even if they do not. Steps begin
        near `seeds`, at the share `heat` of the full temperature.
        """
        state, self._heat = self._state, heat
        self._roster = roster = empty_roster(self._network)
        if robots is not None:
            has_a_price = roster.fleets["price"] > 0
            roster.fleets["allowed"][has_a_price] = roster.fleets["sunk"][has_a_price] = robots[has_a_price]
        state.absence_cost[self._must_be_served] = self._first_penalty
        self._load(driven(self._network, tours))
        state.summary.best_cost, state.summary.best_size = UNLIMITED, NOTHING_NEW

        skipped = [tour.customers[0] for tour in tours if tour.fleet == self._network.courier]
        left_out = self._rng.permutation(np.setdiff1d(np.flatnonzero(roster.row_of == ABSENT), skipped))
        self._state = state._replace(ruin=state.ruin._replace(customers=left_out))
        state.settings.given = len(left_out)
        while state.settings.given:
            self._call_kernel(min(self._steps_a_call, int(state.settings.given)))
        roster.refused[:] = ABSENT
        self._state = state._replace(ruin=state.ruin._replace(customers=seeds))

    def run(self, steps: int, round_share: float) -> None:
        """Make steps at the temperature for this share of a round, from 0 to 1."""
        start = self._heat * tuning.START_TEMPERATURE
        self._state.settings.temperature = self._leg_cost * start * (tuning.END_TEMPERATURE / start) ** round_share
        while steps:
            steps -= self._call_kernel(min(steps, self._steps_a_call))
        self._raise_penalties()

    def take_best(self) -> tuple[int, list[Tour]] | None:
        """Return the cost and the tours of the round's best plan, if it is new since the last call."""
        summary = self._state.summary
        if summary.best_size == NOTHING_NEW:
            return None
        nodes, summary.best_size = self._state.best[: summary.best_size], NOTHING_NEW
        rows = [row.tolist() for row in np.split(nodes, np.flatnonzero(nodes < 0))[1:]]
        return int(summary.best_cost), tours_of(self._network, [-1 - row[0] for row in rows], [row[1:] for row in rows])

    def current(self) -> list[Tour]:
        """Return the tours of the robots as they are now."""
        days, n_rows = self._roster.current, self._roster.counters.n_rows
        rows = [days.visits["node"][row, :size].tolist() for row, size in enumerate(days.robots["size"][:n_rows])]
        return driven(self._network, tours_of(self._network, days.robots["fleet"][:n_rows].tolist(), rows))

    def _load(self, tours: list[Tour]) -> None:
        network, roster = self._network, self._roster
        days = [
            *robots_days(network, tours).values(),
            *([tour] for tour in tours if not network.fleets.reloads[tour.fleet]),
        ]
        for day in days:
            self._budget.check()
            fleet = day[0].fleet
            nodes = np.array([node for tour in day for node in (*tour.customers, network.n_customers)], np.int32)
            while not load_row(self._guide, self._costing, roster, fleet, nodes):
                self._catch_up()
        self._count_the_cost()

    def _count_the_cost(self) -> None:
        network, roster = self._network, self._roster
        of_routes = roster.current.robots["cost"].sum()
        of_the_absent = self._state.absence_cost[: network.n_customers][roster.row_of == ABSENT].sum()
        self._state.summary.cost = of_routes + of_the_absent + roster.current.used @ roster.fleets["price"]

    def _raise_penalties(self) -> None:
        """Whoever is hard to serve comes to outweigh the others, who then give way."""
        state = self._state
        absent = self._must_be_served[self._roster.row_of[self._must_be_served] == ABSENT]
        raised = np.minimum(np.ceil(tuning.ABSENCE_GROWTH * state.absence_cost[absent]), _MOST_PENALTY).astype(np.int64)
        state.summary.cost += (raised - state.absence_cost[absent]).sum()
        state.absence_cost[absent] = raised

    def _call_kernel(self, steps: int) -> int:
        """Make up to so many steps, and return how many. The time that they take sets the length of the next call."""
        self._budget.check()
        began = time.perf_counter()
        done = self._make_steps(steps)
        if self._costing.status.pending:
            self._catch_up()
        else:
            fitting = int(done * _CALL_S / (time.perf_counter() - began + 1e-9))
            self._steps_a_call = max(1, min(fitting, 2 * self._steps_a_call))
        return done

    def _make_steps(self, steps: int) -> int:
        return anneal_days(self._guide, self._costing, self._roster, self._state, steps)

    def _catch_up(self) -> None:
        self._scheduler.catch_up(self._budget)
        self._costing = self._costing._replace(tables=self._scheduler.tables, work=self._scheduler.work)
        self._costing.status.pending = False
