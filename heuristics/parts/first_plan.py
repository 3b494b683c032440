"""The first plan of a large instance. Finding none proves nothing, for every plan may need links between parts."""

from collections.abc import Sequence

import numpy as np

from heuristics.parts import sizes
from heuristics.parts.savings import depot_legs, savings_routes
from heuristics.parts.spelt_tours import (
    SpeltTours,
    group_tours,
    left_to_couriers,
    spare_robots,
    spell_out,
    spell_out_alone,
)
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.network.parts import Part, PartMaker, bisect, customers_of
from instances.network.plans import Tour
from instances.network.tables import fleets_of, nodes_of
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64, Flags
from instances.transit.rules import NO_WAY, UNLIMITED
from instances.transit.scanner import Scanner

_STEPS_A_CUSTOMER = 40  # of a search for those whom the savings routes leave out


def first_plan(maker: PartMaker, budget: Budget, seed: int) -> SpeltTours | None:
    """Return savings routes, and for those whom they leave out routes over exact links. Raises OutOfBudgetError."""
    layout = maker.layout
    everyone = np.arange(len(layout))
    proposals = [_Proposals(maker.part(group, budget), budget) for group in near_groups(layout, everyone, sizes.PART)]
    spare = spare_robots(maker, ())
    while _propose_and_accept(proposals, spare, budget):
        pass
    spelt: SpeltTours = {}
    for each in proposals:
        spelt |= spell_out_alone(each.part, each.accepted, budget, rides_between_customers=False)

    left_out = np.setdiff1d(everyone, customers_of(list(spelt)))
    for group in near_groups(layout, left_out, sizes.PART):
        if not (_serve(maker, spelt, group, [], budget, seed) or _serve_in_company(maker, spelt, group, budget, seed)):
            return None
    return spelt


def given_plan(maker: PartMaker, tours: Sequence[Tour], budget: Budget) -> SpeltTours | None:
    """Return these tours at their true costs, or None if they break a rule. Raises OutOfBudgetError."""
    if (spare_robots(maker, tours) < 0).any():
        return None
    spelt: SpeltTours = {}
    for group in group_tours(maker.layout, tours, round(len(maker.layout) / sizes.PART)):
        part = maker.part(customers_of(group), budget)
        spelt |= spell_out_alone(part, [part.inward(tour) for tour in group], budget, rides_between_customers=True)
    return spelt if len(spelt) == len(tours) else None


def near_groups(layout: F64, customers: I64, size: int) -> list[I64]:
    """Split customers into groups of near ones, of about this size."""
    if not len(customers):
        return []
    groups = bisect(layout[customers], np.ones(len(customers), np.int64), round(len(customers) / size))
    return [customers[group] for group in groups]


class _Proposals:
    """The savings routes of one part, of which some have been given a robot."""

    def __init__(self, part: Part, budget: Budget) -> None:
        self.part = part
        self.accepted: list[Tour] = []
        transit, n = part.transit, len(part.customers)
        self._nodes, self._fleets = (
            nodes_of(part.instance, transit.rates),
            fleets_of(part.instance, transit.rules, transit.rates),
        )
        scanner, depots = Scanner(transit), set(self._fleets.depot[self._fleets.count > 0].tolist())
        self._legs = {depot: depot_legs(transit, scanner, depot, n, budget) for depot in depots}

    def propose(self, has_robots: Flags) -> list[Tour]:
        """Return routes for those who have none yet, each of the fleet that is likely to serve them most cheaply."""
        fleets, n = self._fleets, len(self.part.customers)
        fleet_of, least = np.full(n, -1), np.full(n, float(UNLIMITED))
        largest_first = np.argsort(-fleets.capacity, kind="stable")
        for fleet in largest_first[has_robots[largest_first]]:
            out, back = self._legs[fleets.depot[fleet]]
            cost = out["cost"] + back["cost"]
            fits = (self._nodes.demand[:n] <= fleets.capacity[fleet]) & (np.maximum(out["cost"], back["cost"]) < NO_WAY)
            better = fits & (out["metres"] + back["metres"] <= fleets.range_m[fleet]) & (cost < least)
            fleet_of[better], least[better] = fleet, cost[better]
        fleet_of[customers_of(self.accepted)] = -1

        tours = []
        for fleet in np.unique(fleet_of[fleet_of >= 0]).tolist():
            legs, customers = self._legs[fleets.depot[fleet]], np.flatnonzero(fleet_of == fleet)
            limits = int(fleets.capacity[fleet]), int(fleets.range_m[fleet])
            tours += [
                Tour(fleet, order) for order in savings_routes(self.part.transit, self._nodes, legs, customers, *limits)
            ]
        return tours


def _propose_and_accept(proposals: list[_Proposals], spare: I64, budget: Budget) -> bool:
    """Give the spare robots to the longest routes. Return whether some routes got none, and other fleets have some."""
    routes = []
    for each in proposals:
        budget.check()
        routes += [(tour, each) for tour in each.propose(spare > 0)]
    ran_out = False
    for tour, each in sorted(routes, key=lambda route: -len(route[0].customers)):
        if spare[tour.fleet]:
            spare[tour.fleet] -= 1
            each.accepted.append(tour)
        else:
            ran_out = True
    return ran_out and bool(spare.any())


def _serve_in_company(maker: PartMaker, spelt: SpeltTours, customers: I64, budget: Budget, seed: int) -> bool:
    """Plan some customers together with the tours that pass nearest, which may have the room or the way to them."""
    tours, layout = list(spelt), maker.layout
    if not tours:
        return False
    remoteness = np.full(len(layout), np.inf)
    for customer in customers:
        remoteness = np.minimum(remoteness, np.linalg.norm(layout - layout[customer], axis=1))
    lengths = np.array([len(tour.customers) for tour in tours])
    nearest_first = np.argsort(
        np.minimum.reduceat(remoteness[customers_of(tours)], lengths.cumsum() - lengths), kind="stable"
    )
    company = nearest_first[lengths[nearest_first].cumsum() <= sizes.COMPANY]
    return _serve(maker, spelt, customers, [tours[k] for k in company], budget, seed)


def _serve(maker: PartMaker, spelt: SpeltTours, customers: I64, company: list[Tour], budget: Budget, seed: int) -> bool:
    """Plan some customers and those of some tours anew, with the robots that the rest leaves. Return if that worked."""
    robots = spare_robots(maker, spelt.keys() - company)
    if not robots.any():
        skipped = left_to_couriers(maker, customers.tolist())
        if len(skipped) < len(customers):
            return False
        spelt |= skipped
        return True
    part = maker.part(np.concatenate([customers, customers_of(company)]), budget, robots)
    network = part.network(budget)
    tours = search(network, HeuristicSettings("ci"), budget, seed=seed).tours
    if tours is None:
        steps = _STEPS_A_CUSTOMER * len(part.customers)
        tours = search(network, HeuristicSettings(iterations=steps), budget, seed=seed).tours
    budget.check()
    if tours is None:
        return False
    for tour in company:
        del spelt[tour]
    spelt |= spell_out(part, network, tours, budget)
    return True
