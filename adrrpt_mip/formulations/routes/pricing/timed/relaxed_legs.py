"""Legs on which a vehicle is always there: each journey can begin at any moment, as a walk can.

Labels over them keep the windows, the range and the subset rows, and dominate the labels on the timetable. They are far
fewer, since one stands for all the departures of an order. Links see no windows, and the table of costs to go sees no
range, so where both bind these labels give much better completion bounds than either.
"""

import numpy as np

from adrrpt_mip.formulations.routes.pricing.timed.legs import Legs
from instances.runtime.jit import I64, Structs, inline_kernel, lean_kernel
from instances.transit.rules import NO_WAY

_MOST_WAYS = 4  # for each pair


def relax_legs(legs: Legs) -> Legs:
    """Return legs with no journeys, in which each journey is matched by a way that is no slower, longer or dearer."""
    ways = np.zeros((len(legs.ways), _MOST_WAYS), legs.ways.dtype)
    ways["seconds"] = NO_WAY
    ways[:, :1] = legs.ways
    _add_journeys(legs.first_journey, legs.journeys, ways)
    return legs._replace(ways=ways, first_journey=np.zeros_like(legs.first_journey))


@inline_kernel
def _add_way(ways: Structs, seconds: int, metres: int, path_cost: int) -> None:
    """Add a way to those of a pair, unless one dominates it. With no room left, the last takes the best of both."""
    count = 0
    for k in range(len(ways)):
        way = ways[k]
        if way.seconds <= seconds and way.metres <= metres and way.path_cost <= path_cost:
            return
    for k in range(len(ways)):
        way = ways[k]
        if way.seconds < NO_WAY and (way.seconds < seconds or way.metres < metres or way.path_cost < path_cost):
            ways[count] = way
            count += 1
    if count == len(ways):
        count -= 1
        last = ways[count]
        seconds, metres, path_cost = (
            min(seconds, last.seconds),
            min(metres, last.metres),
            min(path_cost, last.path_cost),
        )
    new = ways[count]
    new.seconds, new.metres, new.path_cost = seconds, metres, path_cost
    for k in range(count + 1, len(ways)):
        ways[k].seconds = NO_WAY


@lean_kernel
def _add_journeys(first: I64, journeys: Structs, ways: Structs) -> None:
    for pair in range(len(ways)):
        for row in range(first[pair], first[pair + 1]):
            journey = journeys[row]
            _add_way(ways[pair], journey.arrive - journey.leave, journey.metres + 0, journey.path_cost + 0)
