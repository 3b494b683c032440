"""The proofs that an instance is infeasible, and the search for the limit at fault.

With missing or non-metric walks, a customer may be reachable only by way of another. So the fact that no robot can
serve a customer alone proves nothing. The proofs here use shortest paths over links, through every customer that the
robot could carry. They measure those paths in metres and in seconds, and never in cost. With windows or a margin they
follow the clock as well. A customer who may be skipped is never at fault, but may be the way to another.
"""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from adrrpt_mip.runs.diagnosis.relaxations import (
    TURNAROUND,
    WINDOWS,
    Relaxation,
    named_windows,
    narrowed,
    of_reloading,
    of_the_margin,
    relax,
    relaxations,
)
from adrrpt_mip.runs.diagnosis.windows import blame_own_windows, closed_all_day
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.network.alone import unserved_alone
from instances.network.network import Network
from instances.network.networks import Networks, build_networks
from instances.network.plans import Tour
from instances.network.resources import battery_resource, day_resource, within_capacity
from instances.network.scheduler import Scheduler
from instances.network.service_times import service_times
from instances.problem.checker import Checker
from instances.problem.cost_model import Rates, rates_of
from instances.problem.model import Instance
from instances.problem.validation import counted, listed
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.errors import InputError
from instances.runtime.jit import Flags
from instances.transit.transit import build_transit

_TRIAL_ITERATIONS = 1000
_CAUSE_S = 10.0
_A_CENT_A_SECOND = 36  # as a price by the hour


def prove_by_counting(instance: Instance, rates: Rates) -> str | None:
    """Return the cause if the robots cannot carry the demands, or a customer is never open. This needs no links."""
    customers = [each for each in instance.customers if each.skip_price is None or rates.unit == "s"]
    if not customers:
        return None
    robots = [(len(customers) if fleet.count is None else fleet.count, fleet.capacity) for fleet in instance.fleet]
    largest = max((capacity for count, capacity in robots if count), default=None)
    if largest is None:
        return "fleet size: there are no robots"
    spell = instance.load_unit.spell
    if heavy := {customer.id: customer.demand for customer in customers if customer.demand > largest}:
        heaviest = spell(max(heavy.values()))
        return f"load: the demand of {listed(heavy)} (up to {heaviest}) is over the largest capacity, {spell(largest)}"
    demand, room = sum(customer.demand for customer in customers), sum(count * capacity for count, capacity in robots)
    if demand > room and all(fleet.turnaround_s is None or fleet.count == 0 for fleet in instance.fleet):
        fleet = counted(sum(count for count, _ in robots), "robot")
        is_everyone = len(customers) == len(instance.customers)
        whose = "the customers' demand" if is_everyone else "the demand of the customers with no skip_price"
        return (
            f"fleet size: {whose} is {spell(demand)} in all, but {fleet} can carry only {spell(room)} without"
            " reloading; set turnaround_s to let a robot drive several routes"
        )
    return closed_all_day(instance.model_copy(update={"customers": tuple(customers)}))


def prove_by_paths(network: Network, budget: Budget) -> str | None:
    """Return the cause if some customer is out of every robot's reach; otherwise None."""
    stranded = _stranded(network, budget)
    if not stranded.any():
        return None
    # Infeasibility is proved by now. Each limit that is tried takes a network, so the cause gets a limited time.
    return "; ".join(_why_stranded(network, stranded, budget.part(max(_CAUSE_S, 3 * budget.elapsed()))))


def explain_infeasible(network: Network, budget: Budget) -> str:
    """Say what can be said of an instance that a search proved infeasible, by finding plans with limits lifted."""
    from adrrpt_mip.runs.diagnosis.missing_walks import completed_walks, lacks_walks

    instance, unserved = network.instance, name_unserved(network, budget)
    limits = relaxations(instance)
    if not budget.spent() and (walks := completed_walks(instance)):
        remedy = "if the missing walks are added, each as long as the way round by other places"
        limits.append(Relaxation("missing walks", {"walking": walks}, remedy))

    def routes_with(lifted: Sequence[Relaxation]) -> int | None:
        return _routes_with(network, lifted, budget.part(budget.remaining() / 3))

    def has_a_plan(lifted: Sequence[Relaxation]) -> bool:
        return routes_with(lifted) is not None

    causes: dict[str, str] = {}
    reloading = list(of_reloading(instance))  # more robots do all that it does, so it is only tried by itself
    for each in [*limits[:1], *reloading, *limits[1:]]:
        if each.limit not in causes and (routes := routes_with([each])) is not None:
            causes[each.limit] = f"{each.limit}: a plan with {counted(routes, 'route')} exists {each.remedy}"
    if WINDOWS in causes:  # only now, since this may take all the time that is left
        [windows] = narrowed(instance, [each for each in limits if each.limit == WINDOWS], has_a_plan, budget)
        causes[WINDOWS] = f"{WINDOWS}: a plan exists {windows.remedy}"
    if causes:
        cause = "; or ".join(causes.values())
    elif len(limits) > 1 and has_a_plan(limits):
        needed = narrowed(instance, _fewest(limits, has_a_plan), has_a_plan, budget)
        cause = f"{_named(needed)}: a plan exists {', and '.join(each.remedy for each in needed)}"
    else:
        suspects = [each.limit for each in limits] + ["missing walks"] * lacks_walks(instance)
        suspects += [each.limit for each in reloading if each.limit == TURNAROUND]
        cause = f"the search ruled out every plan. The cause is among: {', '.join(dict.fromkeys(suspects))}"
    return f"{cause}. {unserved}" if unserved else cause


def name_unserved(network: Network, budget: Budget) -> str | None:
    """Return a sentence that names those whom no robot can serve alone and no courier may, if time allows."""
    may_be_skipped = {network.node_ids[customer] for customer in network.skippable}
    try:
        unserved = [name for name in unserved_alone(network, budget) if name not in may_be_skipped]
    except (OutOfBudgetError, MemoryError):
        return None
    return f"No robot can serve {listed(unserved)} alone." if unserved else None


def _minds_the_clock(network: Network) -> bool:
    """Return whether the instance has a rule that links cannot see well: a window to meet, or a ride to miss."""
    return network.has_windows or network.instance.margin_s > 0


def _stranded(network: Network, budget: Budget) -> Flags:
    """Return for each customer whether they must be served, and are out of every robot's reach."""
    stranded = ~_in_reach(network, _minds_the_clock(network), budget)
    stranded[network.skippable] = False
    return stranded


def _in_reach(network: Network, by_the_clock: bool, budget: Budget) -> Flags:
    """Return for each customer whether some robot's range and the day allow the shortest round trip through them.

    A limit is blamed if lifting it changes the answer. So `by_the_clock` must be the same with and without the limit.
    """
    n = network.n_customers
    reached = np.zeros(n, bool)
    for by_way_of_others in (False, True):  # the direct ways are quick to try, and mostly enough
        for fleet in np.flatnonzero(network.fleets.count).tolist():
            if reached.all():
                return reached
            budget.check()
            fits = within_capacity(network, fleet)
            via = fits & by_way_of_others
            battery = battery_resource(network, fleet, via)
            day = service_times(network, fleet, via) if by_the_clock else day_resource(network, fleet, via)
            reached |= fits & (battery.allows_a_visit() & day.allows_a_visit())[:n]
    return reached


def _why_stranded(network: Network, stranded: Flags, budget: Budget) -> list[str]:
    """Return the causes. A limit is blamed for those customers who come within reach when it is lifted."""
    causes, left = _blame_missing_walks(network, stranded)
    if left.any() and network.has_windows:
        missed, closed = blame_own_windows(network, left)
        causes += missed + _blame_the_margin(network, closed, budget)
        left &= ~closed
    if not left.any():
        return causes
    limits = relaxations(network.instance)
    blamed: dict[tuple[str, str], Flags] = {}
    together: list[str] = []
    suspected = left.copy()
    try:
        for each in reversed(limits):  # the battery and the day are the usual causes, and time may run out
            if (freed := suspected & _in_reach_with(network, [each], budget)).any():
                [needed] = narrowed(network.instance, [each], _frees(network, freed, budget), budget)
                blamed[each.limit, needed.breach] = freed | blamed.get((each.limit, needed.breach), False)
                left &= ~freed
        if left.any():
            together = _blame_together(network, left, limits, budget)
    except (OutOfBudgetError, MemoryError, InputError):
        if left.any():
            suspects = " or ".join(dict.fromkeys(each.limit for each in limits)) or "missing walks"
            together = [f"{suspects}: no robot can reach {_names(network, left)} and return"]
    alone = [_breach(network, limit, breach, freed) for (limit, breach), freed in blamed.items()]
    return causes + alone[::-1] + together


def _breach(network: Network, limit: str, breach: str, customers: Flags) -> str:
    """Return the cause. With windows, a trip that keeps the limit may exist and only fail to meet them."""
    given = ", given the time windows" if network.has_windows and limit != WINDOWS else ""
    return f"{limit}: {breach.format(_names(network, customers))}{given}"


def _blame_missing_walks(network: Network, stranded: Flags) -> tuple[list[str], Flags]:
    """Return the causes that no limit has a part in, and the customers whom they do not account for."""
    from adrrpt_mip.runs.diagnosis.missing_walks import cut_off  # only here, since SciPy's graphs are slow to import

    no_way_there, no_way_back = (customers & stranded for customers in cut_off(network.instance))
    chain = "no chain of walks and rides, at any time," if network.instance.trips else "no chain of walks"
    ways = {"from a depot to {}": no_way_there, "from {} back to a depot": no_way_back & ~no_way_there}
    causes = [
        f"missing walks: {chain} leads {way.format(_names(network, customers))}"
        for way, customers in ways.items()
        if customers.any()
    ]
    return causes, stranded & ~no_way_there & ~no_way_back


def _blame_the_margin(network: Network, stranded: Flags, budget: Budget) -> list[str]:
    """Return the cause for those of these customers who come within reach without the margin, if time allows."""
    for margin in of_the_margin(network.instance):
        with contextlib.suppress(OutOfBudgetError, MemoryError):
            if stranded.any() and (freed := stranded & _in_reach_with(network, [margin], budget)).any():
                return [f"{margin.limit}: {margin.breach.format(_names(network, freed))}"]
    return []


def _blame_together(network: Network, stranded: Flags, limits: list[Relaxation], budget: Budget) -> list[str]:
    """Return the causes for customers whom no single limit keeps out of reach."""
    causes = []
    freed = stranded & _in_reach_with(network, limits, budget)
    if freed.any():
        suffices = _frees(network, freed, budget)
        needed = narrowed(network.instance, _fewest(limits, suffices), suffices, budget)
        customers = [customer for each in needed for customer in each.customers]
        kept = f"these limits, among them {named_windows(customers)}" if customers else "these limits"
        causes.append(f"{_named(needed)}: no round trip to {_names(network, freed)} keeps {kept}")
    if (hopeless := stranded & ~freed).any():
        names = _names(network, hopeless)
        if network.instance.trips:
            causes.append(f"timetable: no walks and rides connect to take a robot to {names} and back, at any time")
        else:
            causes.append(f"missing walks: no chain of walks leads from a depot to {names} and back to that depot")
    return causes


def _fewest(limits: list[Relaxation], suffices: Callable[[list[Relaxation]], bool]) -> list[Relaxation]:
    """Return the limits that must stay lifted, by putting back one after another for as long as the rest suffices."""
    needed = limits
    for limit in limits:
        others = [each for each in needed if each is not limit]
        if others and suffices(others):
            needed = others
    return needed


def _named(limits: list[Relaxation]) -> str:
    names = list(dict.fromkeys(each.limit for each in limits))
    return names[0] if len(names) == 1 else f"{names[0]}, together with {', '.join(names[1:])}"


def _frees(network: Network, stranded: Flags, budget: Budget) -> Callable[[Sequence[Relaxation]], bool]:
    """Return a function that tells whether lifting some limits brings all these customers within reach."""
    return lambda lifted: bool(_in_reach_with(network, lifted, budget)[stranded].all())


def _in_reach_with(network: Network, lifted: Sequence[Relaxation], budget: Budget) -> Flags:
    """Links leave out the journeys that the limits forbid, so lifting one takes a new network."""
    budget.check()
    changed = _networks_of(relax(network.instance, lifted), network, budget)
    return _in_reach(changed.relaxed, _minds_the_clock(network), budget)


def _routes_with(network: Network, lifted: Sequence[Relaxation], budget: Budget) -> int | None:
    """Return the number of routes in a checked plan for the relaxed instance, if a short search finds one."""
    try:
        budget.check()
        if prove_by_counting(instance := relax(network.instance, lifted), network.rates):
            return None
        changed = _networks_of(instance, network, budget).real
        if _stranded(changed, budget).any():
            return None
        tours: Sequence[Tour] | None = search(changed, HeuristicSettings(iterations=_TRIAL_ITERATIONS), budget).tours
    except (OutOfBudgetError, MemoryError, InputError):
        return None
    if tours is None:
        return None
    routes = Scheduler(changed).routes(tours)
    skipped = [changed.node_ids[tour.customers[0]] for tour in tours if tour.fleet == changed.courier]
    Checker(changed.instance).plan(routes, skipped)
    return len(routes)


def _networks_of(instance: Instance, like: Network, budget: Budget) -> Networks:
    """Prices have no say in whether a plan exists, and in a longer day they might be too high to count."""
    rates = like.rates
    if rates.unit == "cent":
        customers = [each.model_copy(update={"skip_price": each.skip_price and 0}) for each in instance.customers]
        instance = instance.replace(prices={"hour": _A_CENT_A_SECOND}, robot_price=0, customers=customers)
        rates = rates_of(instance, "money")
    return build_networks(instance, build_transit(instance, rates, budget), budget)


def _names(network: Network, customers: Flags) -> str:
    return listed(network.node_ids[i] for i in np.flatnonzero(customers))
