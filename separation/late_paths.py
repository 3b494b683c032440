"""Late paths: orders of visits on which a robot misses a window, however early it comes to the first of them.

No route holds a late path, whatever comes before and after it. Of the arcs that lead forward along a path of k
customers, k - 1 can be chosen together only by forming the path. So at most k - 2 are: the *tournament inequality*.
"""

from typing import NamedTuple

import numpy as np

from instances.network.leg_times import earliest_arrival
from instances.network.tables import Tables, service_begins
from instances.runtime.jit import F64, I32, I64, inline_kernel, lean_kernel
from separation.support import ZERO, SupportGraph, support_graph

_LEAST_VIOLATION = 0.05
_MOST_PATHS = 200
_MOST_STEPS = 20_000  # from each first customer


class Hours(NamedTuple):
    """By node: bounds on the moment at which service begins. A depot has the start and the end of the day."""

    earliest: I64
    latest: I64


class _Stack(NamedTuple):
    """The path in hand. Each array is by the position on it."""

    node: I32
    begins: I64  # the earliest that service can begin there
    tournament: F64  # the flow that leads forward along the path, up to there
    next_arc: I32  # the next one to try from there


def shortest_late_stretch(tables: Tables, hours: Hours, path: I32) -> slice | None:
    """Return the shortest part of a path that is late, or None if the path is not. Its ends may be depots."""
    first, size = _shortest_late_stretch(tables, hours, path)
    return slice(first, first + size) if size <= len(path) else None


def late_paths(tables: Tables, hours: Hours, flow: F64) -> list[I32]:
    """Return late paths whose tournament inequalities a flow between customers violates."""
    n = len(flow)
    stack = _Stack(np.empty(n, np.int32), np.empty(n, np.int64), np.empty(n), np.empty(n, np.int32))
    paths, sizes = np.empty((_MOST_PATHS, n), np.int32), np.empty(_MOST_PATHS, np.int32)
    n_found = _search(tables, hours, support_graph(flow, flow > ZERO), np.ascontiguousarray(flow), stack, paths, sizes)
    return [path[:size] for path, size in zip(paths, sizes[:n_found], strict=False)]


@inline_kernel
def _next_service(tables: Tables, here: int, there: int, begins: int) -> int:
    """Return the earliest that service can begin at a node, given when it begins at the one before."""
    arrival = earliest_arrival(tables, here, there, begins + tables.nodes.service_s[here])
    return int(service_begins(tables.nodes, there, arrival))


@lean_kernel
def _shortest_late_stretch(tables: Tables, hours: Hours, path: I32) -> tuple[int, int]:
    """Return the stretch's first position and its size. The size exceeds the path's if there is none."""
    best_first, best_size = 0, len(path) + 1
    for first in range(len(path)):
        begins = hours.earliest[path[first]]
        for last in range(first + 1, min(first + best_size - 1, len(path))):
            begins = _next_service(tables, path[last - 1] + 0, path[last] + 0, begins)
            if begins > hours.latest[path[last]]:
                best_first, best_size = first, last - first + 1
                break
    return best_first, best_size


@inline_kernel
def _flow_from_path(flow: F64, path: I32, size: int, node: int) -> float:
    """Return the flow from the first nodes of a path to another node; minus infinity if it is one of them."""
    total = 0.0
    for position in range(size):
        if path[position] == node:
            return -np.inf
        total += flow[path[position], node]
    return total


@lean_kernel
def _search(tables: Tables, hours: Hours, graph: SupportGraph, flow: F64, stack: _Stack, paths: I32, sizes: I32) -> int:
    """Extend paths depth first, for as long as their inequalities would be violated. Return how many are late."""
    n_found = 0
    for first in range(len(flow)):
        stack.node[0], stack.next_arc[0] = first, graph.first[first]
        stack.begins[0], stack.tournament[0] = hours.earliest[first], 0.0
        size, steps = 1, 0
        while size > 0 and steps < _MOST_STEPS and n_found < len(paths):
            steps += 1
            here, arc = stack.node[size - 1] + 0, stack.next_arc[size - 1]
            if arc == graph.first[here + 1]:
                size -= 1
                continue
            stack.next_arc[size - 1] += 1
            there = graph.head[arc] + 0
            tournament = stack.tournament[size - 1] + _flow_from_path(flow, stack.node, size, there)
            # At most 1 enters each further customer, so a path that falls short here does so for good.
            if tournament < size - 1 + _LEAST_VIOLATION:
                continue
            begins = _next_service(tables, here, there, stack.begins[size - 1])
            stack.node[size] = there
            if begins > hours.latest[there]:
                for position in range(size + 1):
                    paths[n_found, position] = stack.node[position]
                sizes[n_found] = size + 1
                n_found += 1
            elif begins > hours.earliest[there]:  # or else the paths that begin there are as late, and shorter
                stack.next_arc[size] = graph.first[there]
                stack.begins[size], stack.tournament[size] = begins, tournament
                size += 1
    return n_found
