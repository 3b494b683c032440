"""The timed ways between a fleet's nodes, and the step that takes a robot along them.

Nodes are the n customers and then n, the fleet's depot. Times count from the start of the day, and a robot's time at a
customer is when the service *begins*. So a leg includes the service at its tail. Backward labels see the same legs in a
mirror: each is reversed, and a time t becomes day - t. One set of kernels then serves both directions.
"""

from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.pricing.timed.tolls import no_periods, period_at
from instances.network.network import Network
from instances.network.resources import day_resource
from instances.problem.cost_model import path_cost
from instances.runtime.budget import Budget
from instances.runtime.jit import (
    F64,
    I32,
    I64,
    Flags,
    Struct,
    Structs,
    inline_kernel,
    inner_kernel,
    lean_kernel,
    struct_type,
)
from instances.transit.bags import ARRIVE, LEAVE, METRES, PATH_COST
from instances.transit.journey_store import UNKNOWN, WALK_ONLY
from instances.transit.rules import NO_WAY, day_seconds, walk_seconds

_ALWAYS = -NO_WAY  # in place of `useful_after`

_WAY = struct_type(i8="seconds metres path_cost")  # `seconds` is NO_WAY past the last way of a pair

# A robot that can make an earlier journey, which leaves at `useful_after`, has no use for this one: that one is no
# later, longer or dearer. `rest_useful_after` is the least such time of this journey and the pair's later ones.
_JOURNEY = struct_type(i4="leave arrive metres path_cost useful_after rest_useful_after")

# A robot at the end of a leg: it can begin the service at any moment from `time` to `latest`, and the leg has then
# added `cost`, `metres` and `toll`. To be there at `latest` it began the leg `unused` seconds before it had to.
_ARRIVAL = struct_type(i8="time latest metres cost unused", f8="toll")


class Legs(NamedTuple):
    """The legs of one direction. The pair (source, target) has the number `source * nodes + target`."""

    ways: Structs  # by [pair, k]: those that can begin at any moment. On the timetable that is only the direct walk.
    first_journey: I64  # by pair
    journeys: Structs  # by pair, and then by departure
    first_window: I64  # by node
    opens: I64
    closes: I64
    last_closing: I64  # by node; -1 if it is never open
    day_s: int
    per_second: int  # the rate for a second out
    leaving: Structs  # the periods of tolls.py; none unless the fleet reloads
    returning: Structs

    def new_arrivals(self) -> Structs:
        """Return room for all that `arrivals_by` can write."""
        by_one_way = np.diff(self.first_window).max() + len(self.leaving)
        return np.empty(np.diff(self.first_journey).max() + self.ways.shape[1] * by_one_way, _ARRIVAL)


class Arcs(NamedTuple):
    """The arcs along which a label at node i extends are `first[i]` to `first[i + 1] - 1`, latest `last_time` first."""

    first: I64
    target: I64
    first_time: I64  # no route that is of use begins the target's service sooner
    last_time: I64  # a label whose time is later has no use for the arc
    least_seconds: I64
    dual: F64
    least_reduced: F64  # a lower bound, from the links, on what the arc adds to a reduced cost
    least_key: F64  # the same for a key


class TwoWayLegs(NamedTuple):
    """The legs of both directions."""

    forward: Legs
    backward: Legs


def expected_journeys(network: Network, fleet: int, pairs: Flags) -> int:
    """Estimate how many journeys these pairs have, from those that are known."""
    known = network.journeys.known
    slots = known.slot[np.ix_(*[_nodes_of(network, fleet)] * 2)][pairs]
    stored = slots[slots > WALK_ONLY]
    sizes = known.first[stored + 1] - known.first[stored]
    return int(sizes.sum() + np.count_nonzero(slots == UNKNOWN) * sizes.sum() / max(1, len(sizes)))


def build_legs(network: Network, fleet: int, pairs: Flags, budget: Budget, *, with_metres: bool) -> TwoWayLegs:
    """Return the legs of these pairs. Without metres, a fleet's range is relaxed and fewer journeys are needed."""
    nodes = _nodes_of(network, fleet)
    tails, heads = np.nonzero(pairs)
    network.journeys.find(np.column_stack([nodes[tails], nodes[heads]]).astype(np.int32), budget)
    known, day_s = network.journeys.known, day_seconds(network.rules)
    slots = np.where(pairs, known.slot[np.ix_(nodes, nodes)], WALK_ONLY)
    begin, end = known.first[slots], known.first[slots + 1]
    service_s = np.broadcast_to(network.nodes.service_s[nodes, None], pairs.shape)
    walks = _walks(network, nodes, with_metres)
    first_window, opens, closes = _windows(network, fleet, nodes)

    def direction(*, mirrored: bool) -> Legs:
        def by_pair(table: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(table.T if mirrored else table).ravel()

        budget.check()
        source = _Source(known.rows, by_pair(begin), by_pair(end), by_pair(service_s), network.rules.start, day_s)
        first_journey = np.zeros(pairs.size + 1, np.int64)
        journeys = np.empty(int((end - begin).sum()), _JOURNEY)
        _copy_journeys(source, by_pair(walks), with_metres, mirrored, first_journey, journeys)
        node = np.repeat(np.arange(len(nodes)), np.diff(first_window))
        own_opens, own_closes = (day_s - closes, day_s - opens) if mirrored else (opens, closes)
        order = np.lexsort((own_opens, node))
        last_closing = np.full(len(nodes), -1)
        np.maximum.at(last_closing, node, own_closes)
        return Legs(
            ways=by_pair(walks).reshape(-1, 1),
            first_journey=first_journey,
            journeys=journeys[: first_journey[-1]],
            first_window=first_window,
            opens=own_opens[order],
            closes=own_closes[order],
            last_closing=last_closing,
            day_s=day_s,
            per_second=network.rates.per_second_out,
            leaving=no_periods(),
            returning=no_periods(),
        )

    return TwoWayLegs(direction(mirrored=False), direction(mirrored=True))


def _nodes_of(network: Network, fleet: int) -> I64:
    return np.append(np.arange(network.n_customers), network.fleets.depot[fleet])


def _walks(network: Network, nodes: I64, with_metres: bool) -> Structs:
    """Return the direct walks by [tail, head]."""
    metres = network.walk_m[np.ix_(nodes, nodes)].astype(np.int64)
    seconds = walk_seconds(network.rules, metres)
    walks = np.empty(metres.shape, _WAY)
    walks["seconds"] = np.where(
        metres < NO_WAY, np.minimum(seconds + network.nodes.service_s[nodes, None], NO_WAY), NO_WAY
    )
    walks["metres"] = metres * with_metres
    walks["path_cost"] = path_cost(network.rates, seconds, metres, 0)
    return walks


def _windows(network: Network, fleet: int, nodes: I64) -> tuple[I64, I64, I64]:
    """Return where each node's windows begin, and their two ends, less the times at which no route can be there."""
    day, table, start = day_resource(network, fleet), network.nodes, network.rules.start
    node = np.repeat(np.arange(network.n_nodes), np.diff(table.first_window))
    opens = np.maximum(table.opens - start, (day.before - day.at_node)[node])
    closes = np.minimum(table.closes - start, (day.limit - day.after - day.at_node)[node])
    kept = (opens <= closes) & np.isin(node, nodes)
    first = np.searchsorted(np.minimum(node[kept], len(nodes) - 1), np.arange(len(nodes) + 1))
    return first, opens[kept], closes[kept]


class _Source(NamedTuple):
    """The network's journeys of a pair are `rows[begin[pair] : end[pair]]`."""

    rows: I32
    begin: I64
    end: I64
    service_s: I64  # by pair: that of its tail
    start: int
    day_s: int


@inline_kernel
def _is_no_worse(one: Struct, other: Struct) -> bool:
    return bool((one.arrive <= other.arrive) & (one.metres <= other.metres) & (one.path_cost <= other.path_cost))


@inline_kernel
def _copy_by_departure(
    source: _Source, pair: int, walk: Struct, with_metres: bool, mirrored: bool, out: Structs
) -> int:
    """Write the journeys of a pair that its direct walk does not beat, and return their count."""
    count = 0
    for k in range(source.end[pair] - source.begin[pair]):
        row = source.rows[source.end[pair] - 1 - k if mirrored else source.begin[pair] + k]
        leave, arrive = row[LEAVE] - source.start - source.service_s[pair], row[ARRIVE] - source.start
        metres = row[METRES] * with_metres
        if leave < 0 or (walk.seconds <= arrive - leave and walk.metres <= metres and walk.path_cost <= row[PATH_COST]):
            continue
        if mirrored:
            leave, arrive = source.day_s - arrive, source.day_s - leave
        at = count  # insertion sort: the mirror leaves them nearly in order
        while at > 0 and out[at - 1].leave > leave:
            out[at] = out[at - 1]
            at -= 1
        new = out[at]
        new.leave, new.arrive, new.metres, new.path_cost = leave, arrive, metres, row[PATH_COST]
        count += 1
    return count


@inline_kernel
def _keep_undominated(journeys: Structs, count: int) -> int:
    """Move the undominated journeys of a pair to the front, say when each is of use, and return their count."""
    n_kept = 0
    for k in range(count):
        journey, later = journeys[k], k + 1
        while later < count and journeys[later].leave <= journey.arrive and not _is_no_worse(journeys[later], journey):
            later += 1
        if later < count and _is_no_worse(journeys[later], journey):
            continue
        earlier = n_kept - 1
        while earlier >= 0 and not _is_no_worse(journeys[earlier], journey):
            earlier -= 1
        journey.useful_after = journeys[earlier].leave if earlier >= 0 else _ALWAYS
        if journey.useful_after < journey.leave:
            journeys[n_kept] = journey
            n_kept += 1
    least = NO_WAY
    for k in range(n_kept - 1, -1, -1):
        least = min(least, journeys[k].useful_after)
        journeys[k].rest_useful_after = least
    return n_kept


@lean_kernel
def _copy_journeys(
    source: _Source, walks: Structs, with_metres: bool, mirrored: bool, first: I64, out: Structs
) -> None:
    for pair in range(len(walks)):
        room = out[first[pair] :]
        count = _copy_by_departure(source, pair, walks[pair], with_metres, mirrored, room)
        first[pair + 1] = first[pair] + _keep_undominated(room, count)


@inline_kernel
def _meet_windows(legs: Legs, node: int, way: tuple[int, int, int, int, int], out: Structs, count: int) -> int:
    """Append the arrivals of a robot that can reach a node at any moment of an interval. Return their new count."""
    time, latest, metres, cost, unused = way
    for window in range(legs.first_window[node], legs.first_window[node + 1]):
        opens, closes = legs.opens[window], legs.closes[window]
        if closes >= time:
            new = out[count]
            new.time, new.latest = max(time, opens), min(max(latest, opens), closes)
            new.metres, new.cost = metres, cost + legs.per_second * max(0, opens - latest)
            new.unused, new.toll = unused + max(0, latest - closes), 0.0
            count += 1
            if closes >= latest:  # a later window would only mean more waiting
                break
    return count


@inner_kernel
def _with_tolls(legs: Legs, is_first: bool, out: Structs, count: int) -> int:
    """Charge the arrivals by a route's first or last leg, and return their new count.

    A robot that may leave the depot in several periods gets an arrival for each.
    """
    for k in range(count):
        arrival = out[k]
        if not is_first:
            arrival.toll = legs.returning[period_at(legs.returning, arrival.time)].toll
            continue
        out_s = arrival.latest - (legs.day_s - arrival.unused)
        period = period_at(legs.leaving, arrival.latest - out_s)
        while legs.leaving[period].since > arrival.time - out_s:
            out[count] = arrival
            later = out[count]
            later.time, later.toll = legs.leaving[period].since + out_s, legs.leaving[period].toll
            arrival.unused += arrival.latest - (later.time - 1)
            arrival.latest = later.time - 1
            count += 1
            period -= 1
        arrival.toll = legs.leaving[period].toll
    return count


@inline_kernel
def arrivals_by(legs: Legs, here: int, there: int, time: int, latest: int, out: Structs) -> int:
    """Write the undominated ways in which a robot can make a leg, and return their count.

    At no extra cost, the robot can begin its service at `here` at any moment from `time` to `latest`. These differ
    only while it has neither ridden nor waited, for then it can leave the depot later.
    """
    pair = here * len(legs.last_closing) + there
    count = pair - pair  # 0, but no literal
    for k in range(legs.ways.shape[1]):
        way = legs.ways[pair, k]
        if way.seconds >= NO_WAY:
            break
        cost = way.path_cost + legs.per_second * way.seconds
        reached = time + way.seconds, latest + way.seconds, way.metres, cost, pair - pair
        count = _meet_windows(legs, there, reached, out, count)

    row, end = legs.first_journey[pair], legs.first_journey[pair + 1]
    size = end - row
    while size > 0:  # a binary search for the first journey that the robot can make
        half = size >> 1
        row += (size - half) * (legs.journeys[np.uint64(row + half)].leave < time)
        size = half
    while row < end and legs.journeys[np.uint64(row)].rest_useful_after < latest:
        journey = legs.journeys[np.uint64(row)]
        if journey.useful_after < latest:
            arrive, unused = journey.arrive + 0, max(0, latest - journey.leave)
            cost = journey.path_cost + legs.per_second * (arrive - latest + unused)
            count = _meet_windows(legs, there, (arrive, arrive, journey.metres + 0, cost, unused), out, count)
        row += 1
    if len(legs.leaving) and max(here, there) == len(legs.last_closing) - 1:
        return _with_tolls(legs, here > there, out, count)
    return count
