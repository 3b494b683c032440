"""Which customers no robot can serve on a route of their own.

Exact, yet far cheaper than building links: one search from each depot, and one back to it with time reversed. Each
finds the undominated pairs of (time, metres walked) at every customer.
"""

from typing import NamedTuple, Self

import numpy as np

from instances.city.ragged import SPAN, expand, running_min
from instances.network.tables import nodes_of, services_begin
from instances.problem.cost_model import rates_of
from instances.problem.model import Detour, Fleet, Instance, WalkMatrix, WalkPairs
from instances.problem.records import their_windows
from instances.runtime.budget import Budget
from instances.runtime.jit import I64, Flags
from instances.transit.rules import NO_WAY, due_at_stop, free_after_ride, rules_of, walk_seconds
from instances.transit.timetable import build_timetable
from instances.transit.walks import TO_STOP, TRANSFER_M, build_walks


class _Labels(NamedTuple):
    """Ways to be at places, which are positions in `Instance.places`."""

    place: I64
    time: I64
    metres: I64

    def where(self, rows: Flags | I64) -> Self:
        return type(self)(self.place[rows], self.time[rows], self.metres[rows])

    def plus(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self, other, strict=True)))

    @property
    def key(self) -> I64:
        return self.place * SPAN + self.time


class _Calls(NamedTuple):
    """The calls of all runs in order, with the times by which a robot must be at the stop and is free again."""

    run: I64
    place: I64
    due: I64
    free: I64
    may_board: Flags
    may_alight: Flags

    def backwards(self) -> Self:
        columns = (-self.run, self.place, -self.free, -self.due, self.may_alight, self.may_board)
        return type(self)(*(column[::-1] for column in columns))  # type: ignore[arg-type]


class _Search:
    """Journeys from a depot to all customers, in one direction of time."""

    def __init__(self, instance: Instance, calls: _Calls, origin: I64, destination: I64, metres: I64) -> None:
        self.calls, self.rules = calls, rules_of(instance)
        self.first_customer = len(instance.depots) + len(instance.stops)
        is_stop = np.zeros(len(instance.places), np.bool_)
        is_stop[len(instance.depots) : self.first_customer] = True
        limits = [NO_WAY, NO_WAY if instance.max_access_m is None else instance.max_access_m, instance.max_transfer_m]
        allowed = metres <= np.array(limits)[is_stop[origin].astype(int) + is_stop[destination]]
        walks = np.stack([origin, destination, metres])[:, allowed & (origin < self.first_customer)]
        walks = walks[:, np.argsort(walks[0], kind="stable")]
        self.to_stops, self.to_customers = walks[:, is_stop[walks[1]]], walks[:, walks[1] >= self.first_customer]

        boarding = np.flatnonzero(calls.may_board)
        alighting = np.flatnonzero(calls.may_alight[1:] & (np.diff(calls.run) == 0)) + 1
        self.boarding = boarding[np.argsort((calls.place * SPAN + calls.due)[boarding], kind="stable")]
        self.alighting = alighting[np.argsort((calls.place * SPAN + calls.free)[alighting], kind="stable")]

    def walk(self, labels: _Labels, walks: I64) -> _Labels:
        """Return where one more walk leads."""
        first, last = (np.searchsorted(walks[0], labels.place, side) for side in ("left", "right"))
        label, k = expand(last - first)
        _, there, metres = walks[:, first[label] + k]
        return _Labels(there, labels.time[label] + walk_seconds(self.rules, metres), labels.metres[label] + metres)

    def arrivals(self, depot: int, leave: int, range_m: int, budget: Budget) -> _Labels:
        """Return labels at the customers, among them all that are undominated. Each round allows one more ride."""
        calls = self.calls
        home = _Labels(np.array([depot]), np.array([leave]), np.array([0]))
        boardings = _Labels(calls.place[self.boarding], calls.due[self.boarding], np.full(len(self.boarding), NO_WAY))
        off = _Labels(calls.place[self.alighting], calls.free[self.alighting], np.full(len(self.alighting), NO_WAY))
        keys, stop_of = boardings.key, np.append(boardings.place, -1)
        new_stop = np.diff(off.place, prepend=-1) != 0
        undominated, on_board = np.zeros(len(off.place), np.bool_), np.full(len(calls.run), NO_WAY)
        waiting = self.walk(home, self.to_stops)
        while len(waiting.place):
            budget.check()
            next_boarding = np.searchsorted(keys, waiting.key)
            catches = (stop_of[next_boarding] == waiting.place) & (waiting.metres <= range_m)
            np.minimum.at(boardings.metres, next_boarding[catches], waiting.metres[catches])
            on_board[self.boarding] = running_min(boardings.metres, boardings.place)
            metres = running_min(on_board, calls.run)[self.alighting - 1]
            undominated = metres < np.where(new_stop, NO_WAY, np.roll(running_min(metres, off.place), 1))
            improved, off = undominated & (metres < off.metres), off._replace(metres=metres)
            waiting = off.where(improved).plus(self.walk(off.where(improved), self.to_stops))
        return self.walk(off.where(undominated).plus(home), self.to_customers)


def allowed_walks(instance: Instance, budget: Budget) -> WalkPairs:
    """Return the walks that a route to one customer may make, of any instance. Raises OutOfBudgetError."""
    n_depots, n_customers = len(instance.depots), len(instance.customers)
    walks = build_walks(instance, rules_of(instance), np.arange(len(instance.stops), dtype=np.int32), budget)
    depots, stops = np.arange(n_depots), n_depots + np.arange(len(instance.stops))
    nodes = np.concatenate([n_depots + len(stops) + np.arange(n_customers), depots])
    from_stop = np.repeat(stops, np.diff(walks.first_transfer))
    parts = [np.stack([from_stop, stops[walks.transfers[:, TO_STOP]], walks.transfers[:, TRANSFER_M]])]
    for origins, destinations, metres in (
        (depots, nodes, walks.direct_m[n_customers:]),
        (nodes, depots, walks.direct_m[:, n_customers:]),
        (nodes, stops, walks.access_m),
        (stops, nodes, walks.egress_m.T),
    ):
        budget.check()
        row, column = np.nonzero(metres < NO_WAY)
        parts.append(np.stack([origins[row], destinations[column], metres[row, column]]))
    return WalkPairs(*np.concatenate(parts, axis=1))


def unreachable_alone(instance: Instance, walks: WalkPairs, budget: Budget | None = None) -> dict[str, str]:
    """Return the reason for each customer, by id, that no robot can serve alone. Raises OutOfBudgetError.

    `walks` must hold all those of the instance that a route to one customer may make.
    """
    budget = budget or Budget()
    table, rules = build_timetable(instance), rules_of(instance)
    may_board = np.zeros(len(table.stop), np.bool_)
    may_board[table.boarding_call] = True
    calls = _Calls(
        np.cumsum(table.ends_run) - table.ends_run,
        len(instance.depots) + table.stops[table.stop].astype(np.int64),
        due_at_stop(rules, table.departure.astype(np.int64)),
        free_after_ride(rules, table.arrival.astype(np.int64)),
        may_board,
        table.may_alight,
    )
    origin, destination, metres = (
        column.astype(np.int64) for column in (walks.origin, walks.destination, walks.metres)
    )
    budget.check()
    out = _Search(instance, calls, origin, destination, metres)
    budget.check()
    back = _Search(instance, calls.backwards(), destination, origin, metres)

    demand = np.array([customer.demand for customer in instance.customers])
    fleets = [fleet for fleet in instance.fleet if fleet.count != 0]
    served, served_if_open = np.zeros((2, len(demand)), np.bool_)
    for fleet in fleets:
        if not served[demand <= fleet.capacity].all():
            in_time, at_any_time = (demand <= fleet.capacity) & _round_trips(instance, fleet, out, back, budget)
            served, served_if_open = served | in_time, served_if_open | at_any_time
    capacity = max((fleet.capacity for fleet in fleets), default=0)
    from_depot = _has_a_walk_from_a_depot(instance)
    reasons, spell = {}, instance.load_unit.spell
    for k in np.flatnonzero(~served):
        customer = instance.customers[k]
        if customer.demand > capacity:
            reasons[customer.id] = f"its demand of {spell(customer.demand)} is over the capacity of {spell(capacity)}"
        elif served_if_open[k]:
            reasons[customer.id] = f"no round trip fits {their_windows(customer.windows or ())}"
        elif from_depot[out.first_customer + k]:
            reasons[customer.id] = "no round trip fits both the range and the hours"
        else:
            reasons[customer.id] = "no street leads there from a depot, and no round trip with rides fits the limits"
    return reasons


def _has_a_walk_from_a_depot(instance: Instance) -> Flags:
    """Mark the places to which there is one, however long."""
    walking, n_depots = instance.walking, len(instance.depots)
    if isinstance(walking, Detour):
        return np.ones(len(instance.places), np.bool_)
    if isinstance(walking, WalkMatrix):
        return np.asarray((walking.metres[:n_depots] >= 0).any(axis=0))
    return np.isin(np.arange(len(instance.places)), walking.destination[walking.origin < n_depots])


def _round_trips(instance: Instance, fleet: Fleet, out: _Search, back: _Search, budget: Budget) -> Flags:
    """Mark the customers to which a robot of the fleet can get, and back: within their windows, and at any time."""
    depot = [depot.id for depot in instance.depots].index(fleet.depot)
    range_m = NO_WAY - 1 if fleet.range_m is None else fleet.range_m
    there = out.arrivals(depot, instance.start, range_m, budget)
    home = back.arrivals(depot, -instance.end, range_m, budget)
    reached = np.zeros((2, len(instance.customers)), np.bool_)
    if len(home.place):
        home = home.where(np.argsort(home.key))  # by customer, the latest to leave first
        home_m = running_min(home.metres, home.place)
        nodes = nodes_of(instance, rates_of(instance, "duration"))
        customer = there.place - out.first_customer
        for marks, begins in zip(reached, (services_begin(nodes, customer, there.time), there.time), strict=True):
            done = begins + nodes.service_s[customer]
            last = np.searchsorted(home.key, there.place * SPAN - done, "right") - 1
            gets_home = (done <= instance.end) & (last >= 0) & (home.place[last] == there.place)
            marks[customer[gets_home & (there.metres + home_m[last] <= range_m)]] = True
    return reached
