"""Why an instance is infeasible. Only what is proved is named.

With missing or non-metric walks a customer may be reachable only by way of another, so that nobody can serve one alone
proves nothing. The proofs here use shortest paths over links, through every customer that the robot could carry.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.alone import unserved_alone
from instances.budget import Budget, OutOfBudgetError
from instances.checker import check_plan
from instances.clock import format_clock
from instances.errors import InputError
from instances.jit import I32, I64, Flags
from instances.limits import MAX_DEMAND, MAX_SECONDS
from instances.model import Instance
from instances.network.network import Network
from instances.network.scheduler import Scheduler
from instances.network.tables import NO_WAY, UNLIMITED, Tour
from instances.validation import counted, listed

_TRIAL_ITERATIONS = 1000
_LONGER_DAY_S = 86_400


def prove_by_counting(instance: Instance) -> str | None:
    """Return the cause if the robots cannot carry the demands; otherwise None. This needs no links."""
    customers = instance.customers
    robots = [(len(customers) if fleet.count is None else fleet.count, fleet.capacity) for fleet in instance.fleet]
    largest = max((capacity for count, capacity in robots if count), default=None)
    if largest is None:
        return "fleet size: there are no robots"
    if heavy := {customer.id: customer.demand for customer in customers if customer.demand > largest}:
        return (
            f"load: the demand of {listed(heavy)} (up to {max(heavy.values())}) is over the largest capacity, {largest}"
        )
    demand, room = sum(customer.demand for customer in customers), sum(count * capacity for count, capacity in robots)
    if demand > room:
        fleet = counted(sum(count for count, _ in robots), "robot")
        return f"fleet size: the customers' demand is {demand} in all, but {fleet} can carry only {room}"
    return None


def prove_by_paths(network: Network, budget: Budget) -> str | None:
    """Return the cause if some customer is out of every robot's reach; otherwise None."""
    stranded = ~_in_reach(network, budget)
    return _why_stranded(network, stranded, budget) if stranded.any() else None


def explain_infeasible(network: Network, budget: Budget) -> str:
    """Say what can be said of an instance that a search proved infeasible, by lifting one limit at a time."""
    unserved, causes = name_unserved(network, budget), []
    for limit, remedy, changes in _relaxations(network.instance):
        if (routes := _routes_with(network, changes, budget.part(budget.remaining() / 2))) is not None:
            causes.append(f"{limit}: a plan with {counted(routes, 'route')} exists {remedy}")
    cause = "; or ".join(causes) or "the search ruled out every plan under the timetable and the fleets' limits"
    return f"{cause}. {unserved}" if unserved else cause


def name_unserved(network: Network, budget: Budget) -> str | None:
    """Return a sentence that names the customers whom no robot can serve alone, if there are any and time allows."""
    try:
        unserved = unserved_alone(network, budget)
    except (OutOfBudgetError, MemoryError):
        return None
    return f"No robot can serve {listed(unserved)} alone." if unserved else None


def _in_reach(network: Network, budget: Budget) -> Flags:
    """Return for each customer whether some robot's range and the day allow the shortest round trip through them."""
    n, day = network.n_customers, network.rules.end - network.rules.start
    service = network.nodes.service_s[:n]
    reached = np.zeros(n, bool)
    for by_way_of_others in (False, True):
        for depot, range_m, fits in _robots(network):
            if reached.all():
                return reached
            via = fits & by_way_of_others
            metres = _round_trips(network.least_metres, depot, via, 0 * service, budget)
            seconds = _round_trips(network.least_cost, depot, via, service, budget)
            reached |= fits & (metres <= min(range_m, UNLIMITED - 1)) & (seconds <= day)
    return reached


def _robots(network: Network) -> Iterator[tuple[int, int, Flags]]:
    """Yield the depot, the range and the customers within capacity, of each fleet that has robots."""
    for depot, count, capacity, range_m in zip(*(column.tolist() for column in network.fleets), strict=True):
        if count:
            yield depot, range_m, network.nodes.demand[: network.n_customers] <= capacity


def _round_trips(lengths: I32, depot: int, via: Flags, tolls: I64, budget: Budget) -> I64:
    """Return the shortest way to each customer and back, with the toll of each one visited; UNLIMITED or more: none."""
    total = tolls.copy()
    for table in (lengths, lengths.T):
        distance = _widen(table[depot, : len(via)])
        pending = via.copy()
        while pending.any():  # Dijkstra's algorithm on a dense table
            budget.check()
            here = np.flatnonzero(pending)[distance[pending].argmin()]
            pending[here] = False
            np.minimum(distance, distance[here] + tolls[here] + _widen(table[here, : len(via)]), out=distance)
        total += distance
    return total


def _widen(lengths: I32) -> I64:
    return np.where(lengths >= NO_WAY, UNLIMITED, lengths.astype(np.int64))


def _why_stranded(network: Network, stranded: Flags, budget: Budget) -> str:
    """Links leave out what no battery allows, so telling the battery from the timetable takes a second network."""
    instance, ranges = network.instance, network.fleets.range_m[network.fleets.count > 0]
    off_timetable = stranded
    if ranges.min() < UNLIMITED:
        try:
            off_timetable = ~_in_reach(Network(instance.replace(range_m=None), network.objective, budget), budget)
        except (OutOfBudgetError, MemoryError):
            return f"battery or timetable: no robot can reach {_names(network, stranded)} and return"
    causes = []
    if (off_battery := stranded & ~off_timetable).any():
        limit = f"the range of {ranges[0]} m" if ranges.min() == ranges.max() else "the robots' range"
        names = _names(network, off_battery)
        causes.append(
            f"battery: no round trip to {names} in the day, even by way of other customers, is within {limit}"
        )
    if off_timetable.any():
        names, day = _names(network, off_timetable), f"{format_clock(instance.start)} and {format_clock(instance.end)}"
        causes.append(f"timetable: no walks and rides take a robot with the load to {names} and back between {day}")
    return "; ".join(causes)


def _relaxations(instance: Instance) -> Iterator[tuple[str, str, dict[str, Any]]]:
    if any(fleet.count is not None for fleet in instance.fleet):
        yield "fleet size", "with more robots", {"fleet": [{**dict(fleet), "count": None} for fleet in instance.fleet]}
    if any(fleet.range_m is not None for fleet in instance.fleet):
        yield "battery", "with a longer range", {"range_m": None}
    yield "load", "with a larger capacity", {"capacity": MAX_DEMAND}
    yield "timetable", "if the day ends later", {"end": min(MAX_SECONDS, instance.end + _LONGER_DAY_S)}


def _routes_with(network: Network, changes: dict[str, Any], budget: Budget) -> int | None:
    """Return the number of routes in a checked plan for the changed instance, if a short search finds one."""
    try:
        budget.check()
        if prove_by_counting(instance := network.instance.replace(**changes)):
            return None
        if not _in_reach(changed := Network(instance, network.objective, budget), budget).all():
            return None
        tours: Sequence[Tour] | None = search(changed, HeuristicSettings(iterations=_TRIAL_ITERATIONS), budget).tours
    except (OutOfBudgetError, MemoryError, InputError):
        return None
    if tours is None:
        return None
    check_plan(changed.instance, Scheduler(changed).routes(tours))
    return len(tours)


def _names(network: Network, customers: Flags) -> str:
    return listed(network.node_ids[i] for i in np.flatnonzero(customers))
