"""When the runs of a timetable really come. A run's fate is a function of the seed, the day and the run alone.

So all robots on a run share its delay, a run is worked out only if a robot wants it, and two plans that are simulated
with one seed meet the same vehicles.
"""

import math
from typing import NamedTuple

import numpy as np

from adrrpt_mip.simulation.assumptions import Assumptions
from adrrpt_mip.simulation.factors import lognormal_sigma
from heuristics.core.random_numbers import hash64
from instances.problem.model import Instance
from instances.runtime.jit import I32, Structs, inline_kernel, inner_kernel, struct_type
from instances.transit.timetable import Timetable

_PUNCTUALITY = struct_type(f8="scale_s sigma most_early_s persistence_s cancelled")


class Vehicles(NamedTuple):
    """The calls of a timetable, and how punctual each trip is."""

    seed: int
    arrival: I32  # by call
    departure: I32
    trip: I32
    first_of_run: I32
    punctuality: Structs  # by trip


class Passage(NamedTuple):
    """A run between two of its calls on one day. A cancelled run has the times of the timetable."""

    cancelled: bool
    departure: int
    arrival: int
    motion_s: int


def vehicles_of(instance: Instance, timetable: Timetable, assumptions: Assumptions, seed: int) -> Vehicles:
    """Return the vehicles of a timetable that has every call of every run."""
    noise, by_mode = assumptions.noise, {}
    for mode, given in assumptions.modes.items():
        scale_s = given.mean_delay_s + given.most_early_s
        sigma = lognormal_sigma(scale_s, given.spread_s)
        of_delays = (noise * scale_s, sigma, noise * given.most_early_s, given.persistence_s)
        by_mode[mode] = (*of_delays, noise * given.cancelled)
    punctuality = np.array([by_mode[assumptions.mode_of(trip)] for trip in instance.trips], _PUNCTUALITY)
    ends = np.flatnonzero(timetable.ends_run)
    lengths = np.diff(ends, prepend=-1)
    first_of_run = np.repeat(ends + 1 - lengths, lengths).astype(np.int32)
    return Vehicles(seed, timetable.arrival, timetable.departure, timetable.trip, first_of_run, punctuality)


@inline_kernel
def _uniform(stream: int, position: int) -> float:
    """Return a stream's number at some position. It is above 0 and at most 1."""
    return ((hash64(stream + position) & (2**53 - 1)) + 1) / 2**53


@inline_kernel
def _normal(stream: int, position: int) -> float:
    """Return a standard normal number, by the method of Box and Muller. Positions count from 0."""
    radius = math.sqrt(-2 * math.log(_uniform(stream, 2 * position + 1)))
    return radius * math.cos(2 * math.pi * _uniform(stream, 2 * position + 2))


@inner_kernel
def passage_of(vehicles: Vehicles, day: int, board: int, alight: int) -> Passage:
    """Return what a run does between two of its calls.

    The logarithm of its delay is an Ornstein-Uhlenbeck process along the timetable. A delay thus carries from call to
    call and slowly fades, and has the same distribution at each. No hop takes less than half its time.
    """
    first, mode = vehicles.first_of_run[board] + 0, vehicles.punctuality[vehicles.trip[board]]
    stream = hash64(hash64(hash64(vehicles.seed) + day) + first)
    if _uniform(stream, first - first) <= mode.cancelled:
        return Passage(True, vehicles.departure[board] + 0, vehicles.arrival[alight] + 0, first - first)

    state = _normal(stream, first - first)
    leaves = arrives = departure = motion_s = first - first
    for call in range(first, alight + 1):
        if call > first:
            kept = math.exp((vehicles.arrival[call - 1] - vehicles.arrival[call]) / mode.persistence_s)
            state = kept * state + math.sqrt(1 - kept * kept) * _normal(stream, call - first)
        delay = round(mode.scale_s * math.exp(mode.sigma * (state - mode.sigma / 2)) - mode.most_early_s)
        arrives = vehicles.arrival[call] + delay
        if call > first:
            hop_s = vehicles.arrival[call] - vehicles.departure[call - 1]
            arrives = max(arrives, leaves + hop_s // 2)
        if call > board:
            motion_s += arrives - leaves
        leaves = max(arrives, vehicles.departure[call] + delay)
        if call == board:
            departure = leaves
    return Passage(False, departure, arrives, motion_s)
