"""Which rule keeps a robot from driving one order of customers."""

import itertools

import numpy as np

from instances.network.leg_times import earliest_arrival
from instances.network.network import Network
from instances.network.networks import build_networks
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.tables import free_after_service
from instances.problem.clock import format_clock
from instances.problem.cost_model import Rates, rates_of
from instances.problem.model import Instance
from instances.problem.records import their_windows
from instances.problem.validation import shown
from instances.runtime.budget import Budget
from instances.transit.rules import NO_WAY, UNLIMITED
from instances.transit.transit import build_transit


def broken_rule(network: Network, tour: Tour) -> str:
    """Return the rule that an undrivable tour breaks."""
    instance, fleet = network.instance, network.instance.fleet[tour.fleet]
    if (load := int(network.nodes.demand[list(tour.customers)].sum())) > fleet.capacity:
        spell = instance.load_unit.spell
        return f"its load of {spell(load)} is over the capacity of {spell(fleet.capacity)}"
    alone = instance.replace(customers=[instance.customers[i] for i in tour.customers], fleet=[fleet])
    # Rates in money hold only within the limits that they were made for.
    rates = network.rates if network.rates.unit == "s" else rates_of(instance, "duration")
    rule = _rule_of_the_way(_real_network(alone.replace(range_m=None), rates), fleet.range_m)
    if instance.margin_s and _can_be_driven(_real_network(alone.replace(margin_s=0), rates)):
        return f"{rule}, though it could be driven without margin_s, {instance.margin_s} s"
    return rule


def _real_network(instance: Instance, rates: Rates) -> Network:
    """Return a network with the fastest journeys and those that walk least, which are all that the rules need."""
    budget = Budget()
    return build_networks(instance, build_transit(instance, rates, budget), budget).real


def _can_be_driven(network: Network) -> bool:
    """Return whether the only fleet can serve all customers in their order."""
    return Scheduler(network).cost(Tour(0, tuple(range(network.n_customers)))) is not None


def _rule_of_the_way(unlimited: Network, range_m: int | None) -> str:
    """Return the rule, from a network with the tour's customers in order and its fleet with no range."""
    instance, depot = unlimited.instance, int(unlimited.fleets.depot[0])
    legs = np.array(list(itertools.pairwise([depot, *range(unlimited.n_customers), depot])), np.int32)
    metres = unlimited.least_metres[tuple(legs.T)]
    if (missing := np.flatnonzero(metres >= NO_WAY)).size:
        origin, destination = (shown(unlimited.node_ids[i]) for i in legs[missing[0]])
        no_way = "no walk and no ride in the timetable" if instance.trips else "no walk"
        return f"{no_way} leads from {origin} to {destination} within the day"
    if range_m is not None and metres.sum() > range_m:
        return f"it walks at least {metres.sum()} m, over the battery's range of {range_m} m"
    if _can_be_driven(unlimited):
        kept = "the timetable and the time windows" if unlimited.has_windows else "the timetable"
        return f"every schedule that keeps {kept} walks more than the battery's range of {range_m} m"
    unlimited.journeys.find(legs)
    return _late_by_a_window(unlimited) or _late_for_the_day(instance)


def _late_by_a_window(network: Network) -> str | None:
    """Follow the robot that does everything as early as it can. Name the window that it misses, or last waits for."""
    here, free, last_wait = int(network.fleets.depot[0]), network.rules.start, None
    for there, customer in enumerate(network.instance.customers):
        arrival = earliest_arrival(network.tables, here, there, free)
        if arrival > network.rules.end:
            break
        here, free = there, int(free_after_service(network.nodes, there, arrival))
        name, windows = shown(customer.id), their_windows(customer.windows or ())
        after_waiting = f"after {last_wait}, " if last_wait else ""
        if free >= UNLIMITED:
            reached = f"{after_waiting}it reaches {name} at {format_clock(arrival)} at the earliest"
            if all(window.closes < arrival for window in customer.windows or ()):
                return f"{reached}, too late for {windows}"
            return f"{reached}, and nothing of {windows} lies between then and the end of the day"
        if (begins := free - customer.service_s) > arrival:
            last_wait = f"waiting at {name} until {format_clock(begins)} for {windows}"
    return f"after {last_wait}, {_late_for_the_day(network.instance)}" if last_wait else None


def _late_for_the_day(instance: Instance) -> str:
    if instance.trips:
        return "no schedule keeps the timetable and is back by the end of the day"
    return "it cannot be walked by the end of the day"
