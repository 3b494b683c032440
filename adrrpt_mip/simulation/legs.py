"""A plan cut into legs, each from one visit to the next."""

from collections.abc import Iterator
from typing import NamedTuple

from adrrpt_mip.results.result import Result
from instances.problem.checker import Checker
from instances.problem.connections import Connection, Connections
from instances.problem.model import Instance
from instances.problem.plan import Ride, Route, Serve, Walk

AT_ONCE = 0  # in place of a time to wait for


class Hop(NamedTuple):
    """A walk, and the ride that it leads to. The last of a leg has no ride, and one within a stop has no metres."""

    not_before: int
    metres: int
    connection: Connection | None


class Leg(NamedTuple):
    """The way from one visit to the next, and the service there if it is a customer's.

    Nodes are numbered as in `Walks`: the customers, and then the depots. `seconds` is the time from setting out
    until arriving, and `later_m` what the route walks afterwards.
    """

    origin: int
    target: int
    hops: tuple[Hop, ...]
    seconds: int
    later_m: int
    service: Serve | None
    service_not_before: int

    @property
    def connections(self) -> list[Connection]:
        """Its boardings."""
        return [hop.connection for hop in self.hops if hop.connection]


def legs_by_route(instance: Instance, result: Result) -> list[list[Leg]]:
    """Return the legs of each route of a checked plan.

    A robot that is ahead of its plan goes on at once, except where the plan itself waits before a walk or a service.
    """
    checker, connections = Checker(instance), Connections(instance)
    node = {place.id: number for number, place in enumerate((*instance.customers, *instance.depots))}
    depot = {fleet.id: node[fleet.depot] for fleet in instance.fleet}

    def legs(route: Route) -> Iterator[Leg]:
        step_metres, boardings = checker.route(route).step_metres, iter(connections.of(route))
        origin, later_m, free = depot[route.fleet], sum(step_metres), route.steps[0].start
        hops: list[Hop] = []
        sets_out = free
        walk = staying = Hop(AT_ONCE, 0, None)
        for step, metres in zip(route.steps, step_metres, strict=True):
            not_before = step.start if step.start > free else AT_ONCE
            arrives, free = free, step.end + (instance.boarding_s if isinstance(step, Ride) else 0)
            later_m -= metres
            if isinstance(step, Walk):
                walk = Hop(not_before, metres, None)
            elif isinstance(step, Ride):
                hops.append(walk._replace(connection=next(boardings)))
                walk = staying
            else:
                yield Leg(origin, node[step.at], (*hops, walk), arrives - sets_out, later_m, step, not_before)
                origin, hops, sets_out = node[step.at], [], free
        yield Leg(origin, depot[route.fleet], (*hops, walk), free - sets_out, 0, None, AT_ONCE)

    return [list(legs(route)) for route in result.routes]
