"""The walks and rides of a stored journey. Only its four figures are kept, so a short scan finds the rest again."""

import numpy as np

from instances.problem.cost_model import path_cost
from instances.problem.model import Instance
from instances.problem.plan import Ride, Step, Walk
from instances.runtime.jit import I32
from instances.transit.bags import ARRIVE, DOMINATED, LEAVE, METRES, NO_ROW, PATH_COST, PLACE
from instances.transit.rules import BEYOND_RANGE, NO_WAY, free_after_ride, walk_seconds
from instances.transit.scan import ALIGHTED, BOARDED, PARENT
from instances.transit.scanner import Scanner
from instances.transit.transit import Transit
from instances.transit.walks import TO_STOP, TRANSFER_M, Walks

Rides = list[tuple[int, int]]  # the calls at which a robot boards and alights


def scanned_rides(transit: Transit, scanner: Scanner, origin: int, target: int, journey: I32) -> Rides:
    """Return the rides of an undominated journey from `origin` to `target`."""
    scanner.scan_one_departure(origin, int(journey[LEAVE]), int(journey[ARRIVE]))
    chain = [scanner.arrivals[_last_arrival(transit, scanner.arrivals, target, journey)].tolist()]
    while chain[-1][PARENT] != NO_ROW:
        chain.append(scanner.arrivals[chain[-1][PARENT]].tolist())
    return [(arrival[BOARDED], arrival[ALIGHTED]) for arrival in reversed(chain)]


def journey_steps(instance: Instance, transit: Transit, ends: tuple[int, int], leave: int, rides: Rides) -> list[Step]:
    """Return the walks and rides of a journey between two nodes. Each walk starts as soon as the robot is free."""
    rules, timetable, walks = transit.rules, transit.timetable, transit.walks
    origin, target = ends

    def stop_id(stop: int) -> str:
        return instance.stops[int(timetable.stops[stop])].id

    steps: list[Step] = []
    here, now = _node_id(instance, origin), leave
    last_stop: int | None = None
    for board, alight in rides:
        stop = int(timetable.stop[board])
        if stop != last_stop:
            metres = int(walks.access_m[origin, stop]) if last_stop is None else _transfer_m(walks, last_stop, stop)
            steps.append(Walk(here, stop_id(stop), now, now + walk_seconds(rules, metres)))
        last_stop, arrival = int(timetable.stop[alight]), int(timetable.arrival[alight])
        here, now = stop_id(last_stop), free_after_ride(rules, arrival)
        trip = instance.trips[timetable.trip[board]].id
        steps.append(Ride(trip, stop_id(stop), here, int(timetable.departure[board]), arrival))
    egress_s = walk_seconds(rules, int(walks.egress_m[target, last_stop]))
    return [*steps, Walk(here, _node_id(instance, target), now, now + egress_s)]


def _last_arrival(transit: Transit, arrivals: I32, target: int, journey: I32) -> int:
    """Return the row of an arrival from which the walk to `target` completes the journey."""
    egress_m = transit.walks.egress_m[target, arrivals[:, PLACE]].astype(np.int64)
    egress_s = walk_seconds(transit.rules, egress_m)
    fits = (arrivals[:, PLACE] != DOMINATED) & (egress_m < NO_WAY)
    fits &= arrivals[:, ARRIVE] + egress_s <= journey[ARRIVE]
    fits &= np.minimum(arrivals[:, METRES] + egress_m, BEYOND_RANGE) <= journey[METRES]
    fits &= arrivals[:, PATH_COST] + path_cost(transit.rates, egress_s, egress_m, 0) <= journey[PATH_COST]
    return int(np.flatnonzero(fits)[0])


def _transfer_m(walks: Walks, here: int, there: int) -> int:
    transfers = walks.transfers[walks.first_transfer[here] : walks.first_transfer[here + 1]]
    return int(transfers[transfers[:, TO_STOP] == there, TRANSFER_M][0])


def _node_id(instance: Instance, node: int) -> str:
    n = len(instance.customers)
    return instance.customers[node].id if node < n else instance.depots[node - n].id
