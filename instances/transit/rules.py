"""The rules of time, each stated once: how long a walk takes, when a robot can board, and when it is free again.

Kernels inline these formulas, and other code applies them to whole arrays, which must be 64 bits wide.
"""

from typing import NamedTuple

from instances.problem.model import Instance
from instances.runtime.jit import Whole, formula

NO_WAY = 2**30  # in 32-bit tables of costs, seconds or metres: above every real value
BEYOND_RANGE = NO_WAY - 1  # the metres of a journey stop counting here: only a robot with no range can make it
UNLIMITED = 2**50  # a range that never binds, or a cutoff that cuts nothing


class Rules(NamedTuple):
    """The figures of an instance that hold for every robot."""

    start: int  # no route leaves earlier
    end: int  # no route is back later
    to_board_s: int  # a robot is at the stop this long before the departure, its margin included
    to_alight_s: int  # a robot is free this long after the arrival
    metres_per_hour: int
    longest_range_m: int  # of any robot; UNLIMITED if one has no range


def rules_of(instance: Instance) -> Rules:
    """Return the rules of an instance."""
    ranges = [UNLIMITED if fleet.range_m is None else fleet.range_m for fleet in instance.fleet if fleet.count != 0]
    return Rules(
        start=instance.start,
        end=instance.end,
        to_board_s=instance.boarding_s + instance.margin_s,
        to_alight_s=instance.boarding_s,
        metres_per_hour=instance.metres_per_hour,
        longest_range_m=max(ranges, default=0),
    )


def day_seconds(rules: Rules) -> int:
    """Return the length of the day, which is the longest that a route can be out."""
    return rules.end - rules.start


@formula
def walk_seconds(rules: Rules, metres: Whole) -> Whole:
    """Return the time of a walk, rounded up to a whole second."""
    return (3600 * metres + rules.metres_per_hour - 1) // rules.metres_per_hour


def longest_walk_m(rules: Rules, seconds: int) -> int:
    """Return the most metres that can be walked in so many seconds. It is the inverse of `walk_seconds`."""
    return seconds * rules.metres_per_hour // 3600


@formula
def due_at_stop(rules: Rules, departure: Whole) -> Whole:
    """Return the last moment at which a robot may reach the stop and still board."""
    return departure - rules.to_board_s


@formula
def earliest_departure(rules: Rules, at_stop: Whole) -> Whole:
    """Return the first departure that a robot can board once it is at the stop. It is the inverse of `due_at_stop`."""
    return at_stop + rules.to_board_s


@formula
def free_after_ride(rules: Rules, arrival: Whole) -> Whole:
    """Return when a robot that alights can go on."""
    return arrival + rules.to_alight_s
