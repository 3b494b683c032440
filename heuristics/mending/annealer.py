"""The rounds of the search that mends a plan: loading duties, inserting whom they leave out, and annealing."""

import itertools
from collections.abc import Sequence

import numpy as np

from heuristics.days import tuning
from heuristics.days.annealer import NOTHING_NEW, DayAnnealer, build_guide
from heuristics.days.roster import ABSENT, empty_roster
from heuristics.mending.anneal import Best, Mending, anneal_near_home, log_if_best, propose_day, settle
from heuristics.mending.day_costs import new_promised_costing
from heuristics.mending.homes import homes_of
from heuristics.mending.insertion import insert_near_home
from heuristics.mending.old_plan import NO_HOME, Duty, Mended, OldPlan, turnarounds
from instances.network.network import Network
from instances.network.promises import with_promises
from instances.network.tables import NO_RELOAD
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64
from instances.transit.rules import UNLIMITED

_USUAL_SLACK = 4  # legs and broken promises


class MendingAnnealer(DayAnnealer):
    """Anneals a roster whose first robots are those of an old plan. Its methods raise OutOfBudgetError."""

    def __init__(self, network: Network, old: OldPlan, budget: Budget, rng: np.random.Generator) -> None:
        promised, promises = with_promises(network, old.times, old.tolerance_s, old.shift_cost)
        super().__init__(promised, build_guide(network, budget), budget, rng)
        n, self._old, self._turnarounds = network.n_customers, old, np.array(turnarounds(network))
        self._costing = new_promised_costing(self._scheduler)
        self._clear_the_roster()
        best = Best(np.empty(n, np.int32), np.empty(n, np.int32), np.empty(len(self._roster.touched), np.int64))
        homes = homes_of(old, self._turnarounds != NO_RELOAD, promises)
        self._mending = Mending(homes, int(_USUAL_SLACK * (self._leg_cost + old.shift_cost)), best)
        self._state.absence_cost[old.homes >= 0] += old.move_cost
        self._first_penalty += 2 * (old.move_cost + old.shift_cost)

    def load(self, duties: Sequence[Duty], wanted: I64, robots: I64 | None = None) -> I64:
        """Start from the routes of some duties that can be driven. Insert the others' customers, and those `wanted`.

        Return all whom it tried to insert. With `robots`, so many of each fleet may drive, and are paid for anyway.
        """
        self._clear_the_roster()
        self._state.absence_cost[self._must_be_served] = self._first_penalty
        if robots is not None:
            self._roster.fleets["allowed"] = self._roster.fleets["sunk"] = robots
        self._count_the_cost()
        first_home = len(self._roster.fleets)
        spare_rows = itertools.count(len(self._mending.homes.fleet))
        left_out = []
        for duty in duties:
            left_out += self._load_duty(duty, next(spare_rows) if duty.home == NO_HOME else first_home + duty.home)
        left_out += self._rng.permutation(wanted).tolist()

        state = self._state
        state.insertion.blink_rate = state.insertion.blind_rate = 0.0
        # A robot that is taken on trust is hard to give up again, once promises pin the others' days.
        state.insertion.opening = 1.0 if robots is None else tuning.FIRST_OPENING
        for customer in left_out:
            self._insert(customer)
        self._roster.refused[:] = ABSENT
        state.summary.best_cost, state.summary.best_size = UNLIMITED, NOTHING_NEW
        log_if_best(self._guide, self._mending.best, self._roster, state)
        return np.array(left_out, np.int64)

    def aim_at(self, seeds: I64, heat: float) -> None:
        """Have steps begin near `seeds`, at the share `heat` of the full temperature."""
        self._state = self._state._replace(ruin=self._state.ruin._replace(customers=seeds))
        self._heat = heat

    def near(self, customers: I64, count: int) -> I64:
        """Return the customers who are among the `count` nearest to any of these, which includes themselves."""
        return np.unique(self._guide.data.neighbours[customers, :count]).astype(np.int64)

    def take_mended(self) -> Mended | None:
        """Return the round's best plan, if it is new since the last call."""
        summary, best = self._state.summary, self._mending.best
        if summary.best_size == NOTHING_NEW:
            return None
        summary.best_size = NOTHING_NEW
        served = np.flatnonzero(best.row_of != ABSENT)
        served = served[np.lexsort((best.position_of[served], best.row_of[served]))]
        rows = np.split(served, np.flatnonzero(np.diff(best.row_of[served])) + 1) if len(served) else []
        return Mended(tuple(map(self._best_duty, rows)), int(summary.best_cost))

    def _best_duty(self, customers: I64) -> Duty:
        best, home_fleets = self._mending.best, self._mending.homes.fleet
        row = int(best.row_of[customers[0]])
        fleet = int(best.fleet_of[row])
        is_home = row < len(home_fleets) and home_fleets[row] == fleet
        orders = np.split(customers, np.flatnonzero(np.diff(best.position_of[customers]) > 1) + 1)
        home = row - len(self._roster.fleets) if is_home else NO_HOME
        return Duty(home, fleet, tuple(tuple(order.tolist()) for order in orders))

    def _clear_the_roster(self) -> None:
        self._roster = roster = empty_roster(self._network, more_rows=len(self._old.duties))
        reloads = self._turnarounds != NO_RELOAD
        roster.fleets["turnaround_s"][reloads] = self._turnarounds[reloads]
        roster.counters.n_rows += len(self._old.duties)

    def _load_duty(self, duty: Duty, row: int) -> list[int]:
        """Load a whole duty or else those of its routes that fit, and return the customers of the others."""
        if self._try_day(row, duty.fleet, duty.orders, duty.customers):
            return []
        loaded: list[tuple[int, ...]] = []
        left_out: list[int] = []
        for order in duty.orders:
            if len(duty.orders) > 1 and self._try_day(row, duty.fleet, [*loaded, order], order):
                loaded.append(order)
            else:
                left_out += order
        return left_out

    def _try_day(self, row: int, fleet: int, orders: Sequence[tuple[int, ...]], absent: Sequence[int]) -> bool:
        depot = self._network.n_customers
        nodes = np.array([node for order in orders for node in (*order, depot)], np.int32)
        while True:
            self._budget.check()
            propose_day(self._guide, self._roster, row, fleet, nodes)
            if (is_accepted := self._settle(np.array(absent, np.int32))) is not None:
                return is_accepted

    def _insert(self, customer: int) -> None:
        """A day may fit by the quickest journeys and yet not within the battery, so other robots are tried then."""
        roster = self._roster
        while True:
            self._budget.check()
            insert_near_home(self._guide, self._mending.homes, roster, self._state, customer, 1.0)
            row = int(roster.row_of[customer])
            is_accepted = self._settle(np.array([customer], np.int32))
            if is_accepted is None:
                continue
            if is_accepted or roster.current.robots[row].size == 1:
                return
            roster.refused[row] = customer

    def _settle(self, absent: I32) -> bool | None:
        """Accept the candidate at any cost if it can be driven. Return None if it must be proposed again."""
        is_accepted = settle(self._guide, self._costing, self._mending, self._roster, self._state, absent, UNLIMITED)
        if not self._costing.status.pending:
            return is_accepted
        self._catch_up()
        return None

    def _make_steps(self, steps: int) -> int:
        return anneal_near_home(self._guide, self._costing, self._mending, self._roster, self._state, steps)
