"""Twins: customers at one address, whom a route that serves them one after another may serve in any order.

Their walks to and from every other place are the same, and they are 0 m apart. They also have the same windows and,
unless those are the whole day, the same service time. Sorting the twins that follow each other on a route then changes
neither its cost nor whether it can be driven. So some optimal plan has them in order of demand and service time.

Twins with the same demand, service time and courier's price are *identical*, and can swap places anywhere in a plan.
They may thus be numbered in the order in which that plan visits them, and then each is followed by the next or by none.
"""

import numpy as np

from instances.network.network import Network
from instances.runtime.jit import I64, Flags


def first_at_address(network: Network) -> I64:
    """Return for each node the first customer with the same walks, which is the node itself if there is no earlier."""
    n, walks = network.n_customers, network.walks
    first = np.arange(network.n_nodes)
    seen: dict[object, int] = {}
    for customer in np.flatnonzero((walks.direct_m[:n, :n] == 0).any(axis=1)).tolist():
        away, back = walks.direct_m[customer].copy(), walks.direct_m[:, customer].copy()
        away[customer] = back[customer] = 0  # so that two rows are equal only if their customers are 0 m apart
        rows = away, back, walks.access_m[customer], walks.egress_m[customer]
        first[customer] = seen.setdefault(tuple(row.tobytes() for row in rows), customer)
    return first


def first_twins(network: Network) -> I64:
    """Return for each node its first twin, which is the node itself if it has no earlier one."""
    nodes, address = network.nodes, first_at_address(network)
    whole_day = ((network.rules.start,), (network.rules.end,))
    first = np.arange(network.n_nodes)
    seen: dict[object, int] = {}
    for customer in np.flatnonzero(np.bincount(address)[address] > 1).tolist():
        own = slice(nodes.first_window[customer], nodes.first_window[customer + 1])
        windows = tuple(nodes.opens[own].tolist()), tuple(nodes.closes[own].tolist())
        service_s = None if windows == whole_day else int(nodes.service_s[customer])
        first[customer] = seen.setdefault((address[customer], windows, service_s), customer)
    return first


def keeps_twins_in_order(network: Network, tails: I64, heads: I64) -> Flags:
    """Return for each leg whether that optimal plan may have it."""
    twin, nodes = first_twins(network), network.nodes
    order = np.lexsort((nodes.skip_cost, nodes.service_s, nodes.demand, twin))
    place = np.argsort(order)
    identical = (nodes.demand[tails] == nodes.demand[heads]) & (nodes.service_s[tails] == nodes.service_s[heads])
    identical &= nodes.skip_cost[tails] == nodes.skip_cost[heads]
    in_order = np.where(identical, place[heads] == place[tails] + 1, place[heads] > place[tails])
    return np.asarray((twin[tails] != twin[heads]) | in_order)
