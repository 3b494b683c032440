"""Weighted sums of a journey's arrival, path cost and metres, and the one integer that holds such a sum."""

from typing import NamedTuple

import numpy as np

from instances.problem.cost_model import path_cost, total_cost
from instances.runtime.jit import I32, I64, Whole, formula
from instances.transit.bags import ARRIVE, LEAVE, METRES, PATH_COST, PLACE
from instances.transit.rules import NO_WAY, day_seconds, longest_walk_m
from instances.transit.transit import Transit

UNREACHED = 2**62  # in place of a key. Adding a key to it does not overflow
_KEY_BITS = 61


class Weights(NamedTuple):
    """What a profile scan charges for each second until the arrival, each unit of path cost, and each metre."""

    arrival: int = 0
    path_cost: int = 0
    metres: int = 0


@formula
def weigh(weights: Weights, seconds: Whole, cost: Whole, metres: Whole) -> Whole:
    """Return the weighted sum. `seconds` count from the start of the day."""
    return weights.arrival * seconds + weights.path_cost * cost + weights.metres * metres


class Keys:
    """A *key* holds a weighted sum in its high bits, and two of the three figures below it.

    Keys add up along a journey as their parts do. So the least key has the least sum, ties go to the lower figures,
    and all three can be read off it: a scan needs one integer where it would otherwise need four.

    Attributes
    ----------
    packed
        The weights whose sum is the key.
    fit
        Whether every journey's key fits its integer, and its figures and its cost fit 32 bits.
    """

    def __init__(self, transit: Transit, weights: Weights) -> None:
        self._start = transit.rules.start
        self._weight = dict(zip((ARRIVE, PATH_COST, METRES), weights, strict=True))
        most = dict(zip((ARRIVE, PATH_COST, METRES), _most_figures(transit), strict=True))
        self._implied = next(column for column in (PATH_COST, METRES, ARRIVE) if self._weight[column])
        self._bits = {column: most[column].bit_length() for column in reversed(most) if column != self._implied}

        below, place_value = 0, {self._implied: 0}
        for column, bits in self._bits.items():
            place_value[column] = 1 << below
            below += bits
        self.packed = Weights(*((self._weight[column] << below) + place_value[column] for column in most))
        largest = weigh(self.packed, *(max(1, figure) for figure in most.values()))
        dearest = total_cost(transit.rates, most[ARRIVE], most[PATH_COST])
        self.fit = largest.bit_length() <= _KEY_BITS and max(*most.values(), dearest) < NO_WAY

    def of(self, journey: I32) -> int:
        """Return the key of a journey."""
        seconds = int(journey[ARRIVE]) - self._start
        return int(weigh(self.packed, seconds, int(journey[PATH_COST]), int(journey[METRES])))

    def journeys(self, leave: I32, keys: I64) -> I32:
        """Return the rows of the journeys that have these keys."""
        rows = np.empty((len(keys), PLACE), np.int32)
        of_the_others = np.zeros(len(keys), np.int64)
        for column, bits in self._bits.items():
            rows[:, column] = figure = keys & ((1 << bits) - 1)
            of_the_others += self._weight[column] * figure
            keys = keys >> bits
        rows[:, self._implied] = (keys - of_the_others) // self._weight[self._implied]
        rows[:, LEAVE] = leave
        rows[:, ARRIVE] += self._start
        return rows


def _most_figures(transit: Transit) -> tuple[int, int, int]:
    """Return the most seconds, path cost and metres of a journey within the day that makes no ride twice."""
    rules, day_s = transit.rules, day_seconds(transit.rules)
    metres, rides = longest_walk_m(rules, day_s), len(transit.timetable.stop)
    if seconds_a_ride := rules.to_board_s + rules.to_alight_s:
        rides = min(rides, day_s // seconds_a_ride)
    return day_s, path_cost(transit.rates, day_s, metres, rides), metres
