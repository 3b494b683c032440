"""What windows say about the clock on each arc. Parallel arcs of a fleet get the same figures.

An arc *starts* when service ends at its tail. One that leaves a depot starts just in time for the service at its head,
which is no earlier than the robot leaves. The next arc starts the arc's `seconds` later, plus the *wait* at its head.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.arcs.model.arc_list import ArcList
from instances.network.network import Network
from instances.network.service_times import ServiceTimes
from instances.runtime.jit import I64, Flags
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import walk_seconds


class ArcTimes(NamedTuple):
    """By arc.

    Attributes
    ----------
    on_foot
        Whether the direct walk is the only journey worth making. Its time and its cost are then exact.
    seconds
        The least time of any journey for the leg, plus the service at its head.
    first_start, last_start
        Bounds on the moment at which the arc starts.
    least_wait
        What the windows at its ends force a robot to wait, at best.
    """

    on_foot: Flags
    seconds: I64
    first_start: I64
    last_start: I64
    least_wait: I64


def arc_times(network: Network, arcs: ArcList, by_fleet: Sequence[ServiceTimes]) -> ArcTimes:
    """Return the times of the multigraph's arcs, which must all be on possible legs."""
    fleet, tail, head, service_s = arcs.owner, arcs.tail, arcs.head, network.nodes.service_s
    earliest = np.array([times.earliest for times in by_fleet])
    latest = np.array([times.latest for times in by_fleet])
    on_foot = network.journeys.known.slot[tail, head] == WALK_ONLY
    walk_s = walk_seconds(network.rules, network.walk_m[tail, head].astype(np.int64))
    on_the_way = np.where(on_foot, walk_s, network.least_seconds[tail, head])

    first_start = earliest[fleet, tail] + service_s[tail]
    just_in_time = np.maximum(first_start, earliest[fleet, head] - on_the_way)
    first_start = np.where(tail < network.n_customers, first_start, just_in_time)
    last_start = np.minimum(latest[fleet, tail] + service_s[tail], latest[fleet, head] - on_the_way)

    least_wait = np.zeros(arcs.size, np.int64)
    inner = np.flatnonzero(np.maximum(tail, head) < network.n_customers)
    apart = service_s[tail] + on_the_way
    first_begin, last_begin = first_start - service_s[tail], last_start - service_s[tail]
    legs = _Legs(tail, head, apart, first_begin, last_begin, earliest[fleet, head])
    least_wait[inner] = _least_waits(network, _Legs(*(column[inner] for column in legs)))
    return ArcTimes(on_foot, on_the_way + service_s[head], first_start, last_start, least_wait)


class _Legs(NamedTuple):
    """Legs between customers. Service at the head begins at least `apart` seconds after service at the tail does."""

    tail: I64
    head: I64
    apart: I64
    earliest_at_tail: I64
    latest_at_tail: I64
    earliest_at_head: I64


def _least_waits(network: Network, legs: _Legs) -> I64:
    """Return the least wait on each leg, over all windows of its tail."""
    nodes, span = network.nodes, network.rules.end + 1
    n_windows = np.diff(nodes.first_window)
    by_node_and_closing = np.repeat(np.arange(network.n_nodes), n_windows) * span + nodes.closes
    least = np.full(len(legs.tail), span)
    for number in range(n_windows[legs.tail].max(initial=0)):
        window = nodes.first_window[legs.tail] + np.minimum(number, n_windows[legs.tail] - 1)
        first_arrival = np.maximum(nodes.opens[window], legs.earliest_at_tail) + legs.apart
        last_arrival = np.minimum(nodes.closes[window], legs.latest_at_tail) + legs.apart
        usable = np.flatnonzero(first_arrival <= last_arrival)
        # These arrivals are in time, so the head has a window that closes no earlier.
        arrival = np.maximum(first_arrival, legs.earliest_at_head)[usable]
        next_window = by_node_and_closing.searchsorted(legs.head[usable] * span + arrival)
        wait = np.maximum(arrival, nodes.opens[next_window]) - last_arrival[usable]
        least[usable] = np.minimum(least[usable], np.maximum(wait, 0))
    return least
