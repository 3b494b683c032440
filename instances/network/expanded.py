"""The time-expanded graph: customers, depots, and a node for each stop and time at which robots board or alight."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.network.network import Network
from instances.problem.plan import Ride, Serve, Step
from instances.runtime.jit import I64
from instances.transit.bags import ARRIVE, LEAVE, METRES
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import NO_WAY, UNLIMITED, due_at_stop, earliest_departure, free_after_ride, walk_seconds

NO_STOP = NO_TIME = -1  # of a customer or a depot


class TimedArcs(NamedTuple):
    """Walks, rides and waits, with all that their path cost depends on. At most one leads from a node to another."""

    tail: I64
    head: I64
    seconds: I64  # in motion
    metres: I64
    rides: I64  # 1 for a ride, else 0


class ExpandedGraph:
    """The network's nodes come first, then the boarding nodes, then the alighting nodes.

    A robot enters the transit network at a boarding node and leaves it at an alighting node, and only a ride leads
    from the one kind to the other. So the paths between two visits are exactly the journeys that the rules allow.

    Attributes
    ----------
    stop, time
        By node: the timetable's stop, and the vehicle's departure or arrival. A customer or a depot, here called a
        *visit*, has NO_STOP and NO_TIME.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        timetable = network.timetable
        self._stop_number = {network.instance.stops[place].id: k for k, place in enumerate(timetable.stops)}
        self._span = int(network.rules.end) + 2
        self._boardings = np.unique(self._key(timetable.boarding_stop, timetable.boarding_time))
        self._alightings = np.unique(self._key(timetable.stop, timetable.arrival.clip(0))[self._alighting_calls()])
        self.first_boarding = network.n_nodes
        self.first_alighting = self.first_boarding + len(self._boardings)
        self.n_nodes = self.first_alighting + len(self._alightings)
        stop, time = np.divmod(np.concatenate([self._boardings, self._alightings]), self._span)
        self.stop = np.concatenate([np.full(network.n_nodes, NO_STOP), stop])
        self.time = np.concatenate([np.full(network.n_nodes, NO_TIME), time])

    def most_arcs(self) -> int:
        """Return an upper bound on the number of arcs, without making them."""
        walks, calls = self._network.walks, np.diff(np.flatnonzero(self._network.timetable.ends_run), prepend=-1)
        boarding = self.stop[self.first_boarding : self.first_alighting]
        alighting = self.stop[self.first_alighting :]
        direct = (walks.direct_m < NO_WAY).sum()
        access = (walks.access_m < NO_WAY).sum(axis=0)[boarding].sum()
        egress = (walks.egress_m < NO_WAY).sum(axis=0)[alighting].sum()
        transfers = np.diff(walks.first_transfer)[alighting].sum()
        rides = (calls * (calls - 1) // 2).sum()
        waits = len(boarding)
        return int(direct + access + egress + transfers + rides + waits)

    def arcs(self) -> TimedArcs:
        """Return the walks that keep within the day, the rides, the transfers, and the waits at a stop."""
        rules = self._network.rules
        nodes = np.arange(self.n_nodes)
        access = self._access(nodes[self.first_boarding : self.first_alighting])
        egress = self._egress(nodes[self.first_alighting :])
        return _joined(
            self._direct(),
            _kept(access, self.leaves(access.head, access.seconds) >= rules.start),
            _kept(egress, self.arrives(egress.tail, egress.seconds) <= rules.end),
            *self._transit(),
        )

    def printed_arcs(self) -> TimedArcs:
        """Return the paper's arcs: boarding and alighting share a node, and any such node is a walk from any visit."""
        keys = self._key(self.stop, self.time)
        _, first, same = np.unique(keys[self.first_boarding :], return_index=True, return_inverse=True)
        events = self.first_boarding + first
        merged = np.concatenate([np.arange(self.first_boarding), events[same]])
        arcs = _joined(self._direct(), self._access(events), self._egress(events), *self._transit())
        arcs = arcs._replace(tail=merged[arcs.tail], head=merged[arcs.head])
        return _kept(arcs, arcs.tail != arcs.head)

    def leaves(self, boarding_nodes: I64, walk_s: I64) -> I64:
        """Return the last moment to set out on each walk to a boarding node."""
        return np.asarray(due_at_stop(self._network.rules, self.time[boarding_nodes]) - walk_s)

    def arrives(self, alighting_nodes: I64, walk_s: I64) -> I64:
        """Return the first moment at which each walk from an alighting node can end."""
        return np.asarray(free_after_ride(self._network.rules, self.time[alighting_nodes]) + walk_s)

    def path(self, origin: int, steps: Iterable[Step], target: int) -> list[int]:
        """Return the nodes that some steps pass on the way from one visit to another."""
        nodes = [origin]
        for step in steps:
            if isinstance(step, Serve):
                nodes.append(self._network.node_ids.index(step.at))
            elif isinstance(step, Ride):
                stop = self._stop_number[step.origin]
                first = board = int(self._boarding_from(stop, step.start))
                if nodes[-1] >= self.first_alighting:  # a transfer reaches the first departure, and waits from there
                    transfers = self._transfers(np.array(nodes[-1:]))
                    first = int(transfers.head[self.stop[transfers.head] == stop][0])
                alight = int(self._alighting_at(self._stop_number[step.destination], step.end))
                nodes += [*range(first, board + 1), alight]
        return [*nodes, target]

    def journeys(
        self, origin: int, target: int, free: int = 0, due: int = UNLIMITED
    ) -> Iterator[tuple[int, list[int]]]:
        """Yield the metres and the path of the direct walk, and of each undominated journey by transit.

        Every order of customers has a cheapest schedule that is made of these. Those that set out before `free`, or
        arrive after `due`, are left out.
        """
        network, store = self._network, self._network.journeys
        walk_m = int(network.walk_m[origin, target])
        if walk_m < NO_WAY and free + walk_seconds(network.rules, walk_m) <= due:
            yield walk_m, [origin, target]
        store.find(np.array([[origin, target]], np.int32))
        known = store.known
        if (slot := known.slot[origin, target]) != WALK_ONLY:
            for row in known.rows[known.first[slot] : known.first[slot + 1]]:
                if free <= row[LEAVE] and int(row[ARRIVE]) <= due:
                    yield int(row[METRES]), self.path(origin, network.steps_of(origin, target, row), target)

    def _direct(self) -> TimedArcs:
        tail, head = np.nonzero(self._network.walk_m < NO_WAY)
        return self._walks(tail, head, self._network.walk_m[tail, head])

    def _access(self, events: I64) -> TimedArcs:
        visit, place = np.nonzero((self._network.walks.access_m < NO_WAY)[:, self.stop[events]])
        return self._walks(visit, events[place], self._network.walks.access_m[visit, self.stop[events[place]]])

    def _egress(self, events: I64) -> TimedArcs:
        visit, place = np.nonzero((self._network.walks.egress_m < NO_WAY)[:, self.stop[events]])
        return self._walks(events[place], visit, self._network.walks.egress_m[visit, self.stop[events[place]]])

    def _transit(self) -> Iterator[TimedArcs]:
        yield self._rides()
        yield self._transfers(np.arange(self.first_alighting, self.n_nodes))
        waiting = np.arange(self.first_boarding, self.first_alighting - 1)
        waiting = waiting[self.stop[waiting] == self.stop[waiting + 1]]
        yield self._walks(waiting, waiting + 1, np.zeros_like(waiting))

    def _rides(self) -> TimedArcs:
        """From each call to each later call of its run; of rides between the same nodes, the one that moves least."""
        timetable = self._network.timetable
        last_calls = np.flatnonzero(timetable.ends_run)
        boards = timetable.boarding_call.astype(np.int64)
        which, alight = _ranges(boards + 1, last_calls[np.searchsorted(last_calls, boards)] + 1)
        allowed = timetable.may_alight[alight]
        board, alight = boards[which][allowed], alight[allowed]
        moved = np.cumsum(timetable.arrival.astype(np.int64) - np.roll(timetable.departure, 1))
        tail = self._boarding_from(timetable.stop[board], timetable.departure[board])
        head = self._alighting_at(timetable.stop[alight], timetable.arrival[alight])
        rides = TimedArcs(
            tail, head, moved[alight] - moved[board], metres=np.zeros_like(tail), rides=np.ones_like(tail)
        )
        rides = _kept(rides, np.argsort(rides.seconds, kind="stable"))
        return _kept(rides, np.unique(rides.tail * self.n_nodes + rides.head, return_index=True)[1])

    def _transfers(self, alightings: I64) -> TimedArcs:
        """From each alighting node to the first departure that can be caught, there and at each stop nearby."""
        walks, stops = self._network.walks, self.stop[alightings]
        which, row = _ranges(walks.first_transfer[stops], walks.first_transfer[stops + 1])
        stop, metres, seconds = walks.transfers[row].astype(np.int64).T
        free = free_after_ride(self._network.rules, self.time[alightings[which]])
        ready = earliest_departure(self._network.rules, free + seconds)
        head = self._boarding_from(stop, ready)
        caught = (head < self.first_alighting) & (np.append(self.stop, NO_STOP)[head] == stop)
        return _kept(TimedArcs(alightings[which], head, seconds, metres, rides=np.zeros_like(head)), caught)

    def _alighting_calls(self) -> I64:
        timetable = self._network.timetable
        return np.flatnonzero(timetable.may_alight & ~np.roll(timetable.ends_run, 1))

    def _boarding_from(self, stop: ArrayLike, time: ArrayLike) -> I64:
        """Return the first boarding node at a stop from some time on. If there is none, the node is at another stop."""
        return np.asarray(self.first_boarding + np.searchsorted(self._boardings, self._key(stop, time)))

    def _alighting_at(self, stop: ArrayLike, time: ArrayLike) -> I64:
        return np.asarray(self.first_alighting + np.searchsorted(self._alightings, self._key(stop, time)))

    def _key(self, stop: ArrayLike, time: ArrayLike) -> I64:
        return np.asarray(stop, np.int64) * self._span + np.asarray(time, np.int64)

    def _walks(self, tail: I64, head: I64, metres: ArrayLike) -> TimedArcs:
        walked = np.asarray(metres, np.int64)
        return TimedArcs(tail, head, walk_seconds(self._network.rules, walked), walked, rides=np.zeros_like(walked))


def _ranges(starts: ArrayLike, ends: ArrayLike) -> tuple[I64, I64]:
    """Return, for each member of each range, the range's position and the member."""
    sizes = np.subtract(ends, starts, dtype=np.int64)
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (np.asarray(ends) - np.cumsum(sizes))[which]


def _kept(arcs: TimedArcs, selection: ArrayLike) -> TimedArcs:
    return TimedArcs(*(column[np.asarray(selection)] for column in arcs))


def _joined(*parts: TimedArcs) -> TimedArcs:
    return TimedArcs(*(np.concatenate(columns, dtype=np.int64) for columns in zip(*parts, strict=True)))
