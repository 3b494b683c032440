"""Walking distances, and the walks that the rules allow."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.budget import Budget
from instances.errors import InputError
from instances.jit import F64, I32, I64, lean_kernel
from instances.limits import MAX_TRANSFERS
from instances.model import Detour, Instance, WalkMatrix
from instances.network.tables import NO_WAY, Rules

EARTH_RADIUS_M = 6_371_008.8
_CELLS_PER_BLOCK = 2_000_000


class Walks(NamedTuple):
    """Metres, or NO_WAY. Stops are numbered as in the timetable."""

    direct_m: I32  # [node, node]
    access_m: I32  # [node, stop]: to the stop
    egress_m: I32  # [node, stop]: from the stop
    first_transfer: I32  # by stop; staying at the stop is listed as a transfer of 0 m
    transfers: I32  # rows of (stop, metres, seconds)


@lean_kernel
def walk_seconds(metres: int, metres_per_hour: int) -> int:
    """Return the time of a walk, rounded up."""
    return (3600 * metres + metres_per_hour - 1) // metres_per_hour


@lean_kernel
def _fill_great_circles(origins: F64, destinations: F64, factor: float, longest: int, out: I32) -> None:
    """Points are rows of (latitude, longitude, cosine of the latitude), in radians."""
    widest = (longest + 1) / (factor * EARTH_RADIUS_M)
    for i in range(len(origins)):
        for j in range(len(destinations)):
            north = destinations[j, 0] - origins[i, 0]
            out[i, j] = NO_WAY
            if abs(north) <= widest:
                east = destinations[j, 1] - origins[i, 1]
                h = math.sin(north / 2) ** 2 + origins[i, 2] * destinations[j, 2] * math.sin(east / 2) ** 2
                metres = 2 * EARTH_RADIUS_M * math.asin(min(1.0, math.sqrt(h))) * factor + 0.5
                if metres < longest + 1:
                    out[i, j] = math.floor(metres)


def _distance_table(instance: Instance) -> Callable[[I64, I64, int], I32]:
    """Return a function from distinct origins, distinct destinations and a limit to the metres within that limit."""
    walking, places = instance.walking, instance.places
    if isinstance(walking, Detour):
        radians = [(math.radians(place.lat or 0.0), math.radians(place.lon or 0.0)) for place in places]
        points = np.array([(lat, lon, math.cos(lat)) for lat, lon in radians])

    def table(origins: I64, destinations: I64, longest: int) -> I32:
        out = np.full((len(origins), len(destinations)), NO_WAY, np.int32)
        if isinstance(walking, Detour):
            _fill_great_circles(points[origins], points[destinations], float(walking.factor), longest, out)
            return out
        if isinstance(walking, WalkMatrix):
            out[:] = walking.metres[np.ix_(origins, destinations)]
        else:
            row, column = np.full((2, len(places)), -1, np.int32)
            row[origins], column[destinations] = np.arange(len(origins)), np.arange(len(destinations))
            pairs = np.flatnonzero(row[walking.origin] >= 0)
            pairs = pairs[column[walking.destination[pairs]] >= 0]
            out[row[walking.origin[pairs]], column[walking.destination[pairs]]] = walking.metres[pairs]
        out[(out < 0) | (out > longest)] = NO_WAY
        return out

    return table


def walk_metres(instance: Instance, origins: ArrayLike, destinations: ArrayLike) -> I32:
    """Return the metres between distinct positions in `instance.places`, by [origin, destination]; or NO_WAY."""
    return _distance_table(instance)(np.asarray(origins, np.int64), np.asarray(destinations, np.int64), NO_WAY - 1)


def build_walks(instance: Instance, rules: Rules, used_stops: I32, budget: Budget) -> Walks:
    """Return the walks that fit their own limit, the longest range and the day."""
    table = _distance_table(instance)
    n_depots = len(instance.depots)
    stops = n_depots + used_stops.astype(np.int64)
    nodes = np.concatenate([n_depots + len(instance.stops) + np.arange(len(instance.customers)), np.arange(n_depots)])
    longest = min(rules.longest_range_m, (rules.end - rules.start) * rules.metres_per_hour // 3600, NO_WAY - 1)
    access = longest if instance.max_access_m is None else min(longest, instance.max_access_m)

    def blocks(rows: I64, columns: I64) -> list[I64]:
        return np.array_split(rows, 1 + len(rows) * len(columns) // _CELLS_PER_BLOCK)

    def whole(rows: I64, columns: I64, limit: int) -> I32:
        parts = []
        for block in blocks(rows, columns):
            budget.check()
            parts.append(table(block, columns, limit))
        return np.concatenate(parts)

    direct = whole(nodes, nodes, longest)
    np.fill_diagonal(direct, NO_WAY)
    direct[len(instance.customers) :, len(instance.customers) :] = NO_WAY

    origins, transfers, done = [], [], 0
    for block in blocks(stops, stops):
        budget.check()
        metres = table(block, stops, min(longest, instance.max_transfer_m))
        metres[np.arange(len(block)), done + np.arange(len(block))] = 0
        row, column = np.nonzero(metres < NO_WAY)
        walked = metres[row, column].astype(np.int64)
        origins.append(done + row)
        transfers.append(np.stack([column, walked, -(-3600 * walked // rules.metres_per_hour)], 1).astype(np.int32))
        done += len(block)
        if sum(map(len, origins)) > MAX_TRANSFERS:
            raise InputError(f"max_transfer_m: more than {MAX_TRANSFERS:,} pairs of stops are this close; lower it")
    first = np.searchsorted(np.concatenate(origins), np.arange(len(stops) + 1)).astype(np.int32)
    egress = np.ascontiguousarray(whole(stops, nodes, access).T)
    return Walks(direct, whole(nodes, stops, access), egress, first, np.concatenate(transfers))
