"""Telling whether a simulation is that of a given plan."""

import hashlib
import json
import os

from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.outcome import Simulation, read_simulation
from instances.problem.files import FilePath
from instances.problem.model import Instance
from instances.problem.plan import Ride, Serve
from instances.problem.validation import shown
from instances.runtime.errors import InputError


def digest_of(instance: Instance, result: Result) -> str:
    """Return a digest of a plan, and of the rules and trips that could change its figures and leave it valid.

    Files hold it, so what goes into it must never change.
    """
    steps = [
        [
            step.at if isinstance(step, Serve) else step.trip if isinstance(step, Ride) else step.destination,
            step.start,
            step.end,
        ]
        for route in result.routes
        for step in route.steps
    ]
    robots = [[route.fleet, route.robot] for route in result.routes]
    windows = {customer.id: sorted(customer.windows or ()) for customer in instance.customers}
    fleets = {fleet.id: [fleet.range_m, fleet.turnaround_s] for fleet in instance.fleet}
    limits = [instance.end, instance.boarding_s, instance.max_access_m, instance.max_transfer_m]
    trips = [[trip.mode, trip.calls, trip.shifts.step, len(trip.shifts)] for trip in instance.trips]
    content = [result.objective, result.cost, steps, robots, windows, fleets, limits, trips]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def simulation_of(instance: Instance, result: Result, given: Simulation | FilePath) -> Simulation:
    """Return a simulation itself, or the one in a file. Raise InputError unless it is that of this plan."""
    if not isinstance(given, Simulation | str | os.PathLike):
        raise InputError(f"simulation: must be a Simulation or the path of a file, not {shown(given)}")
    simulation = given if isinstance(given, Simulation) else read_simulation(given)
    if simulation.plan != digest_of(instance, result):
        place = "simulation" if isinstance(given, Simulation) else given
        raise InputError(f"{place}: was made for another plan, or under other rules; simulate this one")
    return simulation
