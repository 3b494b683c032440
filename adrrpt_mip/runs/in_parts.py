"""drp-plus on a large instance, which is planned in parts before, or without, the network of all its customers.

The parts lack the links between them. So these steps only ever offer plans: they raise no bound, and where they find
no plan the run goes on to the whole network. No network of a part is ever the run's.
"""

from collections.abc import Sequence

from adrrpt_mip.formulations.scheduled_plan import ScheduledPlan, with_routes
from adrrpt_mip.runs.checked_plans import route_cost
from adrrpt_mip.runs.heuristic_search import partition_on_demand
from adrrpt_mip.runs.run import EndReason, HeuristicChoice, Run
from adrrpt_mip.runs.starts import Start
from heuristics.parts import sizes
from heuristics.parts.days import PartsWithDays
from heuristics.parts.first_plan import first_plan, given_plan
from heuristics.parts.passes import Passes
from heuristics.parts.spelt_tours import Schedule, SpeltTours, cost_of, left_to_couriers, routes_of
from instances.network.networks import FEW_CHANGES, count_changes
from instances.network.parts import PartMaker
from instances.network.plans import Plan, Tour
from instances.runtime.budget import Budget

_NOTE = "This instance is large, so its first plan is made of savings routes, and not by `ci`."


class InParts:
    """The steps of a run that are taken in parts."""

    def __init__(self, run: Run, maker: PartMaker) -> None:
        self._run, self._maker = run, maker
        self._fleet = {fleet.id: position for position, fleet in enumerate(run.instance.fleet)}
        self._node = {customer.id: node for node, customer in enumerate(run.instance.customers)}

    def offer_first_plan(self, heuristic: HeuristicChoice, budget: Budget) -> None:
        """Offer the run the user's start or else a plan of ours, if the parts allow. Raises OutOfBudgetError."""
        run, start = self._run, heuristic.start
        if start is None:
            run.findings.heuristic = heuristic
            spelt = first_plan(self._maker, budget, run.options.seed)
        else:
            tours = self._tours_of(start)
            spelt = None if tours is None else given_plan(self._maker, tours, budget)
        if spelt is None:
            return
        unchecked = _as_plan(spelt)
        plan = run.plans.admit(unchecked.tours, unchecked.routes)
        if start is None:
            run.context.log.notes.append(_NOTE)
        run.context.bounds.offer(plan, heuristic.settings.label if start is None else "given")

    @property
    def can_improve(self) -> bool:
        """Whether the run has a plan, and its tours are so short that a part holds several."""
        tours = self._run.context.bounds.tours
        return tours is not None and len(self._node) <= sizes.LONGEST_TOUR * len(tours)

    def improve(self, heuristic: HeuristicChoice, budget: Budget) -> None:
        """Search from the incumbent until a limit of the heuristic or the budget."""
        run, settings, bounds = self._run, heuristic.settings, self._run.context.bounds
        assert bounds.incumbent is not None, "only a plan can be improved"
        run.findings.heuristic = heuristic

        def offer(spelt: SpeltTours) -> None:
            bounds.offer(_as_plan(spelt), settings.label)

        passes = Passes(
            self._maker,
            self._spelt(bounds.incumbent),
            settings,
            budget,
            seed=run.options.seed,
            threads=run.options.threads,
            on_best=offer,
            partition=partition_on_demand,
        )
        run.context.log.statistics["heuristic"] = passes.run()

    def _spelt(self, plan: Plan) -> SpeltTours:
        checked, rates, fleets = self._run.plans.checked(plan), self._run.rates, self._run.instance.fleet
        spelt = left_to_couriers(self._maker, (self._node[name] for name in checked.skipped))
        for route, figures in zip(checked.routes, checked.figures, strict=True):
            tour = self._tour(route.fleet, route.customers)
            spelt[tour] = Schedule(route, route_cost(rates, route, figures) + rates.of_price(fleets[tour.fleet].price))
        return spelt

    def _tours_of(self, start: Start) -> list[Tour] | None:
        """Return None if a route's fleet is unknown or has to be chosen. The whole network deals with that."""
        fleets = self._run.instance.fleet
        names = [fleets[0].id if order.fleet is None and len(fleets) == 1 else order.fleet for order in start.orders]
        known = [name for name in names if name is not None and name in self._fleet]
        if len(known) < len(names):
            return None
        driven = [self._tour(name, order.customers) for name, order in zip(known, start.orders, strict=True)]
        return [*driven, *left_to_couriers(self._maker, (self._node[name] for name in start.skipped))]

    def _tour(self, fleet: str, customers: Sequence[str]) -> Tour:
        return Tour(self._fleet[fleet], tuple(self._node[name] for name in customers))


class DaysInParts:
    """The same steps where robots reload. A user's start needs the whole network, so there is none."""

    def __init__(self, run: Run, maker: PartMaker) -> None:
        self._run, self._parts = run, PartsWithDays(maker, run.options.seed, run.options.threads)
        self.can_improve = False

    def offer_first_plan(self, heuristic: HeuristicChoice, budget: Budget) -> None:
        """Offer the run a plan, if each part has one. Raises OutOfBudgetError."""
        run, parts = self._run, self._parts
        run.findings.heuristic = heuristic
        self.can_improve = parts.find_first_plan(budget)
        if self.can_improve:
            run.context.bounds.offer(run.plans.admit(parts.plan().tours, parts.routes()), heuristic.settings.label)

    def improve(self, heuristic: HeuristicChoice, budget: Budget) -> None:
        """Search from the parts' plans until a limit of the heuristic or the budget."""
        run, parts, settings = self._run, self._parts, heuristic.settings
        run.findings.heuristic = heuristic

        def offer() -> None:
            run.context.bounds.offer(with_routes(parts.plan(), parts.routes()), settings.label)

        run.context.log.statistics["heuristic"] = parts.improve(settings, budget, offer)


def in_parts(run: Run) -> InParts | DaysInParts | None:
    """Return the steps in parts, or None where the timetable is large, for its scans are too slow to repeat."""
    maker = PartMaker(run.instance, run.rates, run.context.budget)
    if count_changes(maker.bare) > FEW_CHANGES:
        return None
    return DaysInParts(run, maker) if run.reloading_fleets else InParts(run, maker)


def search_in_parts(run: Run, heuristic: HeuristicChoice) -> EndReason | None:
    """Give a heuristic all the time. Return None, perhaps after offering a plan, if it needs the whole network."""
    with run.context.log.phase("search"):
        if (parts := in_parts(run)) is None:
            return None
        parts.offer_first_plan(heuristic, run.context.budget)
        if not parts.can_improve:
            return None
        parts.improve(heuristic, run.context.budget)
    return "finished"


def _as_plan(spelt: SpeltTours) -> ScheduledPlan:
    tours = tuple(sorted(spelt))
    return with_routes(Plan(tours, cost_of(spelt, tours)), routes_of(spelt))
