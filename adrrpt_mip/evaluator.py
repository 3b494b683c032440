"""The true costs of routes, quickly enough for a user's own heuristic."""

import math
import os
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adrrpt_mip.runs.options import RunOptions
from adrrpt_mip.runs.starts import Start, plan_of, read_start, skippable_ids
from instances.formats import as_instance
from instances.network.networks import Networks, build_networks
from instances.network.numbering import Numbering, in_cents
from instances.network.refining_costs import RefiningCosts
from instances.network.workspace import UNDRIVABLE
from instances.problem.checker import Checker
from instances.problem.cost_model import rates_of
from instances.problem.model import Instance, Objective
from instances.problem.plan import Route
from instances.problem.validation import listed, located, shown, to_id
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError
from instances.runtime.jit import F64, I32, I64
from instances.transit.transit import build_transit

Customers = Iterable[str | int] | NDArray[np.integer[Any]]
Routes = Iterable[Customers] | NDArray[np.integer[Any]]


class Evaluator:
    """Gives the least timetabled cost of orders of customers, under every rule. Build it once, and ask it often.

    A customer is given by their id, as text, or by their number, which is their position in `instance.customers`. An
    integer is always a number, even where the ids are digits. Threads may share an evaluator, but take turns.

    Parameters
    ----------
    instance, objective
        As for `solve`.
    exact
        Matters only on a large timetable, where true costs take slow scans. If False, routes are costed over the
        journeys that `heuristic` uses there. A cost is then that of a real schedule, but there may be a cheaper one,
        and a route that counts as undrivable may have one.
    threads
        How many threads work out the journeys.

    Attributes
    ----------
    instance, objective
        What the costs are those of.
    unit
        "s", or "cent" under money.
    ids, demands
        The customers' ids and demands, by number.
    """

    def __init__(
        self,
        instance: Instance | str | os.PathLike[str],
        *,
        objective: Objective | None = None,
        exact: bool = True,
        threads: int = 1,
    ) -> None:
        options = RunOptions(objective=objective, threads=threads, robots=None, time_limit=None, seed=0, memory_mb=None)
        if not isinstance(exact, bool):
            raise InputError(f"exact: must be True or False, not {shown(exact)}")
        self.instance = instance = as_instance(instance)
        self.objective: Objective = options.objective or instance.objective
        if not instance.customers:
            raise InputError("the instance has no customers, so there is no route to cost")
        budget = Budget()
        self._rates = rates_of(instance, self.objective)
        self.unit = self._rates.unit
        transit = build_transit(instance, self._rates, budget)
        real, relaxed = build_networks(instance, transit, budget, options.threads)
        self._costs = RefiningCosts(Networks(real, relaxed if exact else real), options.threads)
        self._lock = threading.Lock()
        self._checker = Checker(instance)
        self._numbering = Numbering(relaxed if exact else real)
        self.ids = tuple(customer.id for customer in instance.customers)
        self.demands = self._numbering.demands

        # With a single customer the solvers put a robot's price into its route, even if it has a turnaround.
        has_turnaround = [fleet.turnaround_s is not None for fleet in instance.fleet]
        self._price_left_out = np.where(has_turnaround, real.fleets.route_cost, 0)
        with_robots = np.flatnonzero(real.fleets.count)
        self._fleets: dict[str | None, I64] = {instance.fleet[k].id: np.array([k]) for k in with_robots}
        if len(with_robots):
            self._fleets[None] = with_robots

    @property
    def link_costs(self) -> F64:
        """The least that a leg can cost, without service, by [from, to]; infinite where there is no way.

        The customers come first, by number, and then the depots. A route never costs less than its legs do here.
        """
        return self._numbering.link_costs

    def cost(self, route: Customers, *, fleet: str | None = None) -> float:
        """Return the cost of serving these customers in this order: whole seconds, or `math.inf` if no robot can.

        Under money it is cents, which are not rounded. They include the robot's price unless its fleet has a
        turnaround, for such a robot is paid for once, however many routes it drives.

        Parameters
        ----------
        route
            The customers, without the depot.
        fleet
            The id of the robot's fleet; by default, the fleet that does it cheapest.
        """
        try:
            numbers = self._numbering.route(route)
        except InputError as error:
            raise InputError(f"route: {error}") from None
        fleets = self._fleets_for(fleet)
        first = np.arange(0, len(numbers) * (len(fleets) + 1), len(numbers))
        cost = min(self._flat_costs(fleets, first, np.array(numbers * len(fleets), np.int32)).tolist())
        return math.inf if cost == UNDRIVABLE else self._rates.unrounded(int(cost))

    def costs(self, routes: Routes, *, fleet: str | None = None) -> F64:
        """Return `cost` of each route as an array of floats. For many routes this is much quicker.

        Parameters
        ----------
        routes
            A list of routes, or an array of numbers with a row for each route. A short row is filled up with -1.
        fleet
            As for `cost`.
        """
        first, customers = self._numbering.flat_routes(routes)
        least = np.full(len(first) - 1, UNDRIVABLE, np.int64)
        for each in self._fleets_for(fleet):
            least = np.minimum(least, self._flat_costs(np.full(len(least), each), first, customers))
        return np.where(least == UNDRIVABLE, np.inf, least if self.unit == "s" else in_cents(least, self._rates))

    def plan(self, routes: Routes | Mapping[str, Routes]) -> tuple[Route, ...]:
        """Return the timetabled, checked routes of a plan, as `solve`, `heuristic` and studies take them.

        Parameters
        ----------
        routes
            As for `costs`, or such routes by fleet id. Empty ones are left out. Routes that name no fleet get the
            cheapest assignment that the numbers of robots allow. Robots that reload get several routes each. Under
            money, a customer with a skip price whom no route serves goes to a courier.

        Raises
        ------
        InputError
            If they are no plan. The message names the rule.
        """
        by_fleet: Mapping[Any, Routes] = routes if isinstance(routes, Mapping) else {None: routes}
        orders = {}
        for fleet, given in by_fleet.items():
            numbered = [route for route in self._numbering.routes(given, may_be_empty=True) if route]
            if numbered:
                self.costs(numbered, fleet=fleet)  # on a large timetable, this finds their exact journeys
            orders[fleet] = [[self.ids[number] for number in route] for route in numbered]
        start = self._read(orders)
        with self._lock:
            scheduler = self._costs.real
            timed = scheduler.routes(plan_of(start, scheduler.network, self._checker).tours)
        self._checker.plan(timed, start.skipped)
        return timed

    def numbered(self, plan: Any) -> list[list[int]]:
        """Return the routes of a plan as lists of numbers. It may be a Result, or whatever else `solve` takes."""
        return [self._numbering.route(order.customers) for order in self._read(plan).orders]

    def __repr__(self) -> str:
        return f"Evaluator(instance={self.instance.name!r}, objective={self.objective!r})"

    def _read(self, plan: Any) -> Start:
        skippable = skippable_ids(self.instance, self.objective)
        return read_start(plan, self._checker, "the plan", skippable, self.instance.depots)

    def _flat_costs(self, fleets: I64, first: I64, customers: I32) -> I64:
        with self._lock:  # kernels let go of the GIL, and share one workspace
            costs = self._costs.flat_costs(fleets, first, customers)
        if self.unit == "s":
            return costs
        return np.where(costs == UNDRIVABLE, costs, costs - self._price_left_out[fleets])

    def _fleets_for(self, fleet: str | None) -> I64:
        """Return the positions of the fleets that may drive a route."""
        name = None if fleet is None else to_id(fleet)
        if isinstance(name, str | None) and name in self._fleets:
            return self._fleets[name]
        names = [each.id for each in self.instance.fleet]
        with located("fleet"):
            if name is None or name in names:
                raise InputError(f"there are no robots in fleet {listed(names if name is None else [name])}")
            raise InputError(f"no fleet has the id {shown(fleet)}; there are {listed(names)}")
