"""The two networks between which a large timetable is held: one for plans, and one for proofs.

The *real* network has some of the journeys that exist, so a tour costs there at least its true cost. The *relaxed* one
has a journey that dominates each that exists, so a tour costs there at most its true cost. Where exact scans are cheap,
both are the one exact network. docs/timetable.md has the method.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.network.links import LinkRows, links_from_rows, list_links, rows_from
from instances.network.network import Network, exact_network
from instances.network.plans import Tour, driven
from instances.network.scheduler import Scheduler
from instances.network.tables import fleets_of, nodes_of
from instances.network.twins import first_at_address
from instances.problem.cost_model import path_cost
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from instances.runtime.jit import I64, Flags
from instances.runtime.threads import on_threads
from instances.transit.journey_store import UNKNOWN, WALK_ONLY, PairJourneys, scanned_journeys
from instances.transit.profiled_journeys import (
    CHEAPEST,
    FASTEST,
    Kind,
    ProfiledJourneys,
    ProfileScans,
    Weighting,
    weighting_of,
)
from instances.transit.profiler import LANES
from instances.transit.rules import UNLIMITED, day_seconds
from instances.transit.transit import Transit

# Exact scans are measured by the changes that a timetable offers: its calls, each times the transfers from its stop.
FEW_CHANGES = 30_000  # so few make each scan quick
FEW_CHANGES_IN_ALL = 2_000_000  # times the nodes
FEW_CHANGES_IF_THE_BATTERY_BINDS = 30_000_000  # times the nodes. Relaxed journeys then prove much less
QUICK_CHANGES = 300_000_000  # times the nodes to refine
STORED_ROWS = 40_000_000  # of each network at first. Beyond that, the journeys of far pairs are found when asked for

_SLOWER_WITH_PATH_COST = 4  # at least: a third criterion leaves many more journeys undominated
_BINDING_SHARE = 0.75  # of the range
_NEIGHBOURS = 3


class Networks(NamedTuple):
    """The real network and the relaxed one."""

    real: Network
    relaxed: Network

    @property
    def are_exact(self) -> bool:
        """Whether they are one network."""
        return self.real is self.relaxed

    @property
    def exact_origins(self) -> Flags:
        """By node: whether both networks have exactly the undominated journeys from it."""
        journeys = self.real.journeys
        return journeys.exact if isinstance(journeys, ProfiledJourneys) else np.ones(self.real.n_nodes, np.bool_)

    def origins_at_fault(self, tours: Sequence[Tour], budget: Budget | None = None) -> I64:
        """Return nodes whose exact journeys would make the networks agree on these tours. Raises OutOfBudgetError."""
        at_fault = np.zeros(self.real.n_nodes, np.bool_)
        tours = driven(self.real, tours)
        real, relaxed = (_what_counts(Scheduler(network), tours, budget) for network in self)
        for tour, most, least in zip(tours, real, relaxed, strict=True):
            if most != least:
                path = np.array([depot := self.real.fleets.depot[tour.fleet], *tour.customers, depot])
                may_ride = self.relaxed.journeys.known.slot[path[:-1], path[1:]] != WALK_ONLY
                at_fault[path[:-1][may_ride]] = True
        return np.flatnonzero(at_fault & ~self.exact_origins)

    def refines_quickly(self, n_origins: int) -> bool:
        """Return whether exact scans from so many nodes take less than about a minute. This goes by sizes alone."""
        transit = self.real.transit
        has_path_cost = path_cost(transit.rates, 1, 1, 1) > 0
        changes = count_changes(transit) * (_SLOWER_WITH_PATH_COST if has_path_cost else 1)
        return n_origins * changes <= QUICK_CHANGES

    def refined(self, origins: I64, budget: Budget, threads: int = 1) -> "Networks":
        """Return the networks with exact journeys from these nodes too. Raises OutOfBudgetError.

        All the customers at an address are refined together, or twins could no longer take each other's places.
        """
        address = first_at_address(self.real)
        origins = np.flatnonzero(np.isin(address, address[origins]))
        instance, transit, n_nodes = self.real.instance, self.real.transit, self.real.n_nodes
        stores = [_profiled(network).with_exact(origins) for network in self]
        if stores[0].exact.all():
            del stores[1]

        def refine(origin: int) -> LinkRows:
            scanner, targets = stores[0].scanner(), np.arange(n_nodes)
            scanner.scan_the_day(origin, budget)
            journeys = scanned_journeys(scanner, origin, targets[_is_a_leg(instance, origin, targets)])
            for store in stores:
                store.mark(origin, targets, WALK_ONLY)
                store.keep(journeys.of(np.diff(journeys.first) > 0))
            return list_links(transit, journeys)

        exact = list(on_threads(refine, origins.tolist(), budget, threads))
        others = ~np.isin(np.arange(n_nodes), origins)
        networks = [
            Network(instance, transit, store, links_from_rows(transit, [rows_from(old.links, others), *exact]))
            for old, store in zip(self, stores, strict=False)
        ]
        return Networks(networks[0], networks[-1])


def build_networks(instance: Instance, transit: Transit, budget: Budget, threads: int = 1) -> Networks:
    """Return the networks of an instance. Sizes decide whether they are exact, never the clock.

    Raises OutOfBudgetError.
    """
    changes = count_changes(transit)
    in_all = changes * len(transit.walks.direct_m)
    is_large = changes > FEW_CHANGES and in_all > FEW_CHANGES_IN_ALL
    if is_large and all(weighting_of(transit, battery_binds=binds).fits(transit) for binds in (False, True)):
        scans = ProfileScans(transit, budget)
        binds = battery_binds(instance, scans, budget)
        if not (binds and in_all <= FEW_CHANGES_IF_THE_BATTERY_BINDS):
            return profiled_networks(instance, scans, weighting_of(transit, battery_binds=binds), budget, threads)
    network = exact_network(instance, transit, budget, threads)
    return Networks(network, network)


def count_changes(transit: Transit) -> int:
    """Return the number of ways to get off a run and walk to a stop, or stay."""
    timetable = transit.timetable
    return int(np.diff(transit.walks.first_transfer)[timetable.stop[1:][~timetable.ends_run[:-1]]].sum())


def profiled_networks(
    instance: Instance, scans: ProfileScans, weighting: Weighting, budget: Budget, threads: int = 1
) -> Networks:
    """Return the real and the relaxed network from profile scans. Raises OutOfBudgetError."""
    transit, n_nodes = scans.transit, len(scans.transit.walks.direct_m)
    kinds: tuple[Kind, ...] = ("real", "relaxed")
    stores = {kind: ProfiledJourneys(scans, weighting, kind, np.zeros(n_nodes, np.bool_)) for kind in kinds}

    def profile(targets: I64) -> list[LinkRows]:
        links = []
        for kind, journeys in scans.journeys_to(targets, weighting, budget).items():
            legs = journeys.of(_is_a_leg(instance, *journeys.pairs.T))
            links.append(list_links(transit, legs))
            rides = legs.of(np.diff(legs.first) > 0)
            stored = _worth_storing(instance, transit, rides, STORED_ROWS * len(targets) // n_nodes)
            stores[kind].keep(rides.of(stored))
            stores[kind].mark(rides.pairs[~stored, 0], rides.pairs[~stored, 1], UNKNOWN)
        return links

    blocks = np.array_split(np.arange(n_nodes), -(-n_nodes // LANES))
    links = zip(*on_threads(profile, blocks, budget, threads), strict=True)
    scans.free_memory()
    networks = (
        Network(instance, transit, store, links_from_rows(transit, parts))
        for store, parts in zip(stores.values(), links, strict=True)
    )
    return Networks(*networks)


def battery_binds(instance: Instance, scans: ProfileScans, budget: Budget) -> bool:
    """Return whether a usual route would use most of its range if it took the cheapest journeys.

    This is an estimate from a few customers. It chooses a method, and no result depends on its being right.
    """
    transit, n = scans.transit, len(instance.customers)
    fleets, nodes = fleets_of(instance, transit.rules, transit.rates), nodes_of(instance, transit.rates)
    range_m = fleets.range_m[fleets.count > 0].min(initial=UNLIMITED)
    if range_m == UNLIMITED:
        return False
    sample = np.unique(np.linspace(0, n - 1, LANES).astype(np.int64))
    with scans.profiler() as profiler:
        profiles = profiler.profiles(FASTEST if transit.rates.per_second_out else CHEAPEST, sample, budget)
    links = list_links(transit, scans.merged([profiles]))
    pair, cheapest = np.unique(links.pair, return_index=True)
    origin, target = np.divmod(pair, len(transit.walks.direct_m))
    from_depots: list[int] = []
    from_neighbours: list[int] = []
    for customer in sample:
        ways = np.flatnonzero((target == customer) & (origin != customer))
        ways = ways[np.argsort(links.cost[cheapest[ways]], kind="stable")]
        from_depots += links.metres[cheapest[ways[origin[ways] >= n][:1]]].tolist() or [range_m]
        from_neighbours += links.metres[cheapest[ways[origin[ways] < n][:_NEIGHBOURS]]].tolist() or [0]
    by_load = fleets.capacity[fleets.count > 0].max() / max(nodes.demand[:n].mean(), 1 / n)
    by_time = day_seconds(transit.rules) / max(nodes.service_s[:n].mean(), 1)
    visits = max(1, min(n, by_load, by_time))
    return bool(2 * np.mean(from_depots) + (visits - 1) * np.mean(from_neighbours) >= _BINDING_SHARE * range_m)


def _what_counts(scheduler: Scheduler, tours: Sequence[Tour], budget: Budget | None) -> list[object]:
    """Return for each tour its cost or, where its robot reloads and so its cheapest time may not do, its timings."""
    reloads = scheduler.network.fleets.reloads
    return [
        scheduler.timings([tour], budget)[0].tobytes() if reloads[tour.fleet] else cost
        for tour, cost in zip(tours, scheduler.costs(tours, budget), strict=True)
    ]


def _profiled(network: Network) -> ProfiledJourneys:
    assert isinstance(network.journeys, ProfiledJourneys), "an exact network needs no refining"
    return network.journeys


def _is_a_leg(instance: Instance, origins: I64 | int, targets: I64) -> Flags:
    return np.asarray((origins != targets) & (np.minimum(origins, targets) < len(instance.customers)))


def _worth_storing(instance: Instance, transit: Transit, journeys: PairJourneys, most_rows: int) -> Flags:
    """Return for each pair whether it has a depot, or is among the nearest whose journeys fit."""
    origins, targets = journeys.pairs.T
    nearest_first = np.argsort(transit.walks.direct_m[origins, targets], kind="stable")
    stored = np.maximum(origins, targets) >= len(instance.customers)
    stored[nearest_first[np.cumsum(np.diff(journeys.first)[nearest_first]) <= most_rows]] = True
    return np.asarray(stored)
