"""The read-only tables that all threads of a search share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.network.links import Links
from instances.network.network import Network
from instances.network.tables import MUST_SERVE
from instances.problem.cost_model import path_cost, total_cost
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I32, I64, Structs, struct_type

COST, METRES = 0, 1  # the last index of `outgoing` and `incoming`
INTO, ONWARD = 0, 1  # the last index of `leg_s`

FLEET = struct_type(i8="depot capacity range_m day_s route_cost is_courier")

_MOST_NEIGHBOURS = 100
_WAITING_SHARE = 0.2  # among neighbours, a second of waiting counts as this share of a second of time warp
_BLOCK = 256  # the rows that are built between two checks of the budget


class Windows(NamedTuple):
    """The time windows as `tables.Nodes` has them, with at least one for each node, and what their tests need."""

    first: I64
    opens: I64
    closes: I64
    service_s: I64
    leg_s: I32  # by [node, other]: the least seconds INTO the node from the other, and ONWARD. Empty without windows
    start: int
    end: int
    per_second_out: int
    second_cost: float  # of walking. It weighs lateness and waiting against cost, to tell who are neighbours


class ProblemData(NamedTuple):
    """What a search reads and never changes.

    A *missing arc* is a pair of nodes with no link. A solution may use one, at a penalty. It then counts as dear and
    as slow as the worst link of the network, and as walking nothing.
    """

    outgoing: I32  # by [from, to]: the least COST and the least METRES of the pair's links
    incoming: I32  # the same by [to, from], so that an insertion reads just two rows
    neighbours: NDArray[np.uint32]  # by customer: itself, and then other customers, the cheapest to reach in time first
    links: Links
    fleets: Structs  # of FLEET, as `fleet_records` gives them
    courier: int  # the number of the robots' fleets, after which the courier's may come
    skip_cost: I64  # by node: that of skipping less that of the service; MUST_SERVE if it is not allowed
    missing_arc_cost: int
    missing_arc_s: int
    windows: Windows


def build_problem_data(network: Network, budget: Budget) -> ProblemData:
    """Return the tables of a network that has customers. Raises OutOfBudgetError."""
    n, links = network.n_customers, network.links
    missing_arc_cost = int(links.cost.max(initial=1))
    missing_arc_s = int(links.seconds.max(initial=1))
    outgoing, incoming = _tables_by_pair(network.n_nodes, links, missing_arc_cost, budget)
    nodes = network.nodes
    data = ProblemData(
        outgoing=outgoing,
        incoming=incoming,
        neighbours=np.empty((n, 0), np.uint32),
        links=links,
        fleets=fleet_records(network),
        courier=network.courier,
        skip_cost=np.where(nodes.skip_cost == MUST_SERVE, MUST_SERVE, nodes.skip_cost - nodes.service_cost),
        missing_arc_cost=missing_arc_cost,
        missing_arc_s=missing_arc_s,
        windows=_windows_of(network, missing_arc_s),
    )
    return restricted_to(data, np.arange(n), budget)


def fleet_records(network: Network) -> Structs:
    """Return the fleets and then, if anyone may be skipped, one for the courier. Its depot is of no account."""
    fleets = np.zeros(network.n_carriers, FLEET)
    for name in ("depot", "capacity", "range_m", "day_s", "route_cost"):
        fleets[name] = np.resize(getattr(network.fleets, name), len(fleets))
    fleets["is_courier"][network.courier :] = True
    return fleets


def with_links(network: Network, data: ProblemData, links: Links, budget: Budget) -> ProblemData:
    """Return the tables for the same links at other costs. Raises OutOfBudgetError."""
    missing_arc_cost = int(links.cost.max(initial=1))
    outgoing, incoming = _tables_by_pair(network.n_nodes, links, missing_arc_cost, budget)
    data = data._replace(outgoing=outgoing, incoming=incoming, links=links, missing_arc_cost=missing_arc_cost)
    return restricted_to(data, np.arange(network.n_customers), budget)


def restricted_to(data: ProblemData, customers: I64, budget: Budget) -> ProblemData:
    """Return the tables for a search among these customers, in which each has only the others as its neighbours."""
    count = len(customers)
    width = min(count, _MOST_NEIGHBOURS)
    neighbours = np.empty((len(data.neighbours), width), np.uint32)
    for begin in range(0, count, _BLOCK):
        budget.check()
        rows = np.arange(begin, min(begin + _BLOCK, count))
        cost_to, cost_from = data.outgoing[customers[rows], :, COST], data.incoming[customers[rows], :, COST]
        if len(data.windows.leg_s):
            misfit_to, misfit_from = _misfits(data.windows, customers[rows])
            either_way = np.minimum(cost_to + misfit_to, cost_from + misfit_from)
        else:
            either_way = np.minimum(cost_to, cost_from)
        cost = either_way[:, customers].astype(np.int64)
        cost[np.arange(len(rows)), rows] = -1  # each customer comes first in its own list
        # Ties go by position, counted from the customer itself: no two keys are equal, so every machine agrees.
        keys = cost * count + (np.arange(count) - rows[:, None]) % count
        least_keys = np.sort(np.partition(keys, width - 1)[:, :width])
        neighbours[customers[rows]] = customers[(least_keys + rows[:, None]) % count]
    return data._replace(neighbours=neighbours)


def _misfits(windows: Windows, customers: I64) -> tuple[F64, F64]:
    """Return by [customer, node] how badly their windows fit if the node comes next, and if it comes just before.

    That is the cost of their least time warp, and of a share of their least waiting. Breaks are left out.
    """
    opens, closes = windows.opens[windows.first[:-1]], windows.closes[windows.first[1:] - 1]
    own_opens, own_closes = opens[customers, None], closes[customers, None]
    onward_s = windows.service_s[customers, None] + windows.leg_s[customers, :, ONWARD]
    into_s = windows.service_s + windows.leg_s[customers, :, INTO]

    def misfit(warp: I64, waiting: I64) -> F64:
        return windows.second_cost * (np.maximum(warp, 0) + _WAITING_SHARE * np.maximum(waiting, 0))

    return (
        misfit(own_opens + onward_s - closes, opens - onward_s - own_closes),
        misfit(opens + into_s - own_closes, own_opens - into_s - closes),
    )


def hourly_walking_cost(network: Network) -> int:
    """Return what an hour of walking costs, which may be 0. It lets a search weigh metres and seconds against costs."""
    of_the_path = path_cost(network.rates, 3600, network.rules.metres_per_hour, 0)
    return int(total_cost(network.rates, 3600, of_the_path))


def _windows_of(network: Network, missing_arc_s: int) -> Windows:
    nodes, rules = network.nodes, network.rules
    leg_s = np.empty((0, 0, 2), np.int32)
    if network.has_windows:
        seconds = np.minimum(network.least_seconds, missing_arc_s)
        np.fill_diagonal(seconds, 0)
        leg_s = np.ascontiguousarray(np.stack([seconds.T, seconds], axis=-1))
    # Whoever is never open gets the day's last moment, and the scheduler finds that no route can serve them.
    sizes = np.diff(nodes.first_window)
    lacking = nodes.first_window[:-1][sizes == 0]
    return Windows(
        first=np.append(0, np.maximum(sizes, 1).cumsum()),
        opens=np.insert(nodes.opens, lacking, rules.end),
        closes=np.insert(nodes.closes, lacking, rules.end),
        service_s=nodes.service_s,
        leg_s=leg_s,
        start=rules.start,
        end=rules.end,
        per_second_out=network.rates.per_second_out,
        second_cost=hourly_walking_cost(network) / 3600,
    )


def _tables_by_pair(n_nodes: int, links: Links, missing_arc_cost: int, budget: Budget) -> tuple[I32, I32]:
    """Return `outgoing` and `incoming`. They are built in blocks, since a temporary copy could take gigabytes."""
    outgoing = np.zeros((n_nodes, n_nodes, 2), np.int32)
    incoming = np.empty_like(outgoing)
    for begin in range(0, n_nodes, _BLOCK):
        budget.check()
        end = min(begin + _BLOCK, n_nodes)
        block = outgoing[begin:end]
        first = links.first[begin * n_nodes : end * n_nodes + 1]
        has_link = first[1:] > first[:-1]
        pairs = block.reshape(-1, 2)
        pairs[:, COST] = missing_arc_cost
        pairs[:, COST][has_link] = links.cost[first[:-1][has_link]]
        pairs[:, METRES][has_link] = links.metres[first[1:][has_link] - 1]
        block[np.arange(end - begin), np.arange(begin, end)] = 0  # from a node to itself
        incoming.view(np.int64)[:, begin:end, 0] = block.view(np.int64)[:, :, 0].T  # moves both values at once
    return outgoing, incoming
