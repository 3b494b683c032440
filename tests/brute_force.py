"""Exact answers for tiny instances, straight from the rules. Shares no code with the solver."""

import functools
import heapq
import itertools
import math
import operator
from fractions import Fraction

from instances.problem.model import WalkMatrix, WalkPairs


class BruteForce:
    def __init__(self, instance, objective, shortest_of_equals=False):
        """`objective` is its name, or its rates: for a second out, a second in motion, a metre and a ride."""
        self.in_money = objective == "money"
        if self.in_money:  # in 18,000ths of a cent
            prices = instance.prices
            objective = (5 * round(100 * prices.hour), 0, 18 * round(100 * prices.km), self.price(prices.ride))
        rates = {"travel": (0, 1, 0, 0), "duration": (1, 0, 0, 0)}.get(objective, objective)
        self.instance = instance
        self.per_second_out, self.per_second_in_motion, self.per_metre, self.per_ride = rates[:4]
        self.minds_the_time_out = (
            shortest_of_equals
            or self.per_second_out > 0
            or any(robot.turnaround_s is not None for robot in instance.fleet)
        )
        self.index = {place.id: k for k, place in enumerate(instance.places)}
        self.hours = {each.id: sorted(each.windows or ()) for each in instance.customers}
        self.service_s = {each.id: each.service_s for each in instance.customers}
        self.access = math.inf if instance.max_access_m is None else instance.max_access_m
        self.longest_range = max(math.inf if robot.range_m is None else robot.range_m for robot in instance.fleet)
        self.rides = {stop.id: [] for stop in instance.stops}
        for trip in instance.trips:
            for shift in trip.shifts:
                for i, board in enumerate(trip.calls):
                    motion = 0
                    for before, alight in zip(trip.calls[i:], trip.calls[i + 1 :], strict=False):
                        motion += alight.arrival - before.departure
                        if board.only != "alight-only" and alight.only != "board-only":
                            fare = self.per_second_in_motion * motion + self.per_ride
                            ride = (board.departure + shift, alight.stop, alight.arrival + shift, fare)
                            self.rides[board.stop].append(ride)
        self.journeys = functools.cache(self._journeys)
        self.robots = functools.cache(self._robots)
        self.walk = functools.cache(self._walk)
        self.arrivals = functools.cache(self._arrivals)

    def price(self, amount):
        return 18_000 * round(100 * amount) if self.in_money else 0

    def _walk(self, a, b, limit=math.inf):
        """(metres, seconds) in a list, or an empty list."""
        walking, i, j = self.instance.walking, self.index[a], self.index[b]
        if isinstance(walking, WalkMatrix):
            found = [int(walking.metres[i, j])]
        elif isinstance(walking, WalkPairs):
            found = walking.metres[(walking.origin == i) & (walking.destination == j)].tolist()
        else:
            p, q = self.instance.places[i], self.instance.places[j]
            north, east = math.radians(q.lat - p.lat), math.radians(q.lon - p.lon)
            cosines = math.cos(math.radians(p.lat)) * math.cos(math.radians(q.lat))
            angle = 2 * math.asin(math.sqrt(math.sin(north / 2) ** 2 + cosines * math.sin(east / 2) ** 2))
            found = [math.floor(6_371_008.8 * angle * walking.factor + 0.5)]
        return [(m, -(-3600 * m // self.instance.metres_per_hour)) for m in found if 0 <= m <= limit]

    def paid(self, metres, seconds):
        """What a walk costs, beyond the time that passes."""
        return self.per_second_in_motion * seconds + self.per_metre * metres

    def _arrivals(self, origin):
        """By stop, the undominated (-left, free, metres, price) after one or more rides."""
        instance, alighting = self.instance, self.instance.boarding_s
        boarding = instance.boarding_s + instance.margin_s
        found = {stop: [] for stop in self.rides}
        todo = sorted(
            ((boarding + seconds - departure, arrival + alighting, metres, self.paid(metres, seconds) + price), to)
            for stop, rides in self.rides.items()
            for metres, seconds in self.walk(origin, stop, self.access)
            for departure, to, arrival, price in rides
            if departure - boarding - seconds >= instance.start
        )
        while todo:
            label, here = heapq.heappop(todo)
            if label[1] > instance.end or _is_dominated(label, found[here]):
                continue
            found[here].append(label)
            left, free, walked, spent = label
            for stop, rides in self.rides.items():
                for metres, seconds in [(0, 0)] if stop == here else self.walk(here, stop, instance.max_transfer_m):
                    paid = spent + self.paid(metres, seconds)
                    for departure, to, arrival, price in rides:
                        if departure >= free + seconds + boarding:
                            heapq.heappush(todo, ((left, arrival + alighting, walked + metres, paid + price), to))
        return found

    def _journeys(self, origin, target):
        """The undominated (-leave, arrive, metres, price) by transit."""
        return undominated(
            (left, free + seconds, walked + metres, spent + self.paid(metres, seconds))
            for stop, labels in self.arrivals(origin).items()
            for metres, seconds in self.walk(stop, target, self.access)
            for left, free, walked, spent in labels
        )

    def windows(self, place):
        """When service may begin, in the order of opening. A depot is open all day."""
        return self.hours.get(place) or [(self.instance.start, self.instance.end)]

    def service(self, place):
        return self.service_s.get(place, 0)

    def begins(self, place, arrival):
        """The first moment from `arrival` on at which service may begin; infinity if there is none."""
        for opens, closes in self.windows(place):
            if arrival <= closes:
                return max(arrival, opens)
        return math.inf

    def by_walk(self, robots, origin, target):
        return [
            (left, now + seconds, walked + metres, spent + self.paid(metres, seconds))
            for metres, seconds in self.walk(origin, target)
            for left, now, walked, spent in robots
        ]

    def by_transit(self, robots, journeys):
        return [
            (left, arrive, walked + metres, spent + price)
            for left, now, walked, spent in robots
            for leave, arrive, metres, price in journeys
            if now <= -leave
        ]

    def served(self, arrivals, place):
        """The undominated robots that come of serving a place."""
        service = self.service(place)
        robots = {(left, self.begins(place, now) + service, metres, price) for left, now, metres, price in arrivals}
        return undominated(each for each in robots if each[1] <= self.instance.end and each[2] <= self.longest_range)

    def _robots(self, places):
        """After visiting `places`: the undominated (-left, now, metres, price), and the seconds of walking it all.

        A schedule can be put off at no cost until, without having waited, it is just in time for its first ride or for
        the closing of a window. So those are the times of leaving to try.
        """
        if len(places) == 1:
            return [(-self.instance.start, self.instance.start, 0, 0)], 0
        before, leg = places[:-1], places[-2:]
        robots, on_foot = self.robots(before)
        walks, journeys = self.walk(*leg), self.journeys(*leg)
        arrivals = self.by_walk(robots, *leg) + self.by_transit(robots, journeys)
        if on_foot is not None and self.minds_the_time_out:
            for journey in journeys:
                arrivals += self.by_transit(self.walker(before, -journey[0] - on_foot), [journey])
            for (_, seconds), (_, closes) in itertools.product(walks, self.windows(leg[1])):
                arrivals += self.by_walk(self.walker(before, closes - seconds - on_foot), *leg)
        on_foot = on_foot + walks[0][1] + self.service(leg[1]) if walks and on_foot is not None else None
        return self.served(arrivals, leg[1]), on_foot

    def walker(self, places, left):
        """The robot that leaves at a time and walks to all `places`, in a list; or an empty list."""
        now, walked, spent = left, 0, 0
        for origin, target in itertools.pairwise(places):
            [(metres, seconds)] = self.walk(origin, target)
            now = self.begins(target, now + seconds) + self.service(target)
            walked, spent = walked + metres, spent + self.paid(metres, seconds)
        return [(-left, now, walked, spent)] if self.instance.start <= left and now <= self.instance.end else []

    def schedules(self, fleet, customers):
        """The (cost, seconds out) of the undominated ways to serve these positions of `instance.customers` in order."""
        robot, served = self.instance.fleet[fleet], [self.instance.customers[k] for k in customers]
        if sum(customer.demand for customer in served) > robot.capacity:
            return []
        robots, _ = self.robots((robot.depot, *(customer.id for customer in served), robot.depot))
        return [
            (self.per_second_out * (now + left) + price, now + left)
            for left, now, metres, price in robots
            if robot.range_m is None or metres <= robot.range_m
        ]

    def route_cost(self, fleet, customers):
        """The least cost of serving these positions of `instance.customers` in order, or None."""
        return min((cost for cost, _ in self.schedules(fleet, customers)), default=None)

    def routes(self, fleet, order=()):
        """Yield (order, cost) of every route that the fleet can drive."""
        customers = self.instance.customers
        for k in range(len(customers)):
            longer = (*order, k)
            if k not in order and sum(customers[c].demand for c in longer) <= self.instance.fleet[fleet].capacity:
                if (cost := self.route_cost(fleet, longer)) is not None:
                    yield longer, cost
                yield from self.routes(fleet, longer)

    def timings(self, fleet, customers, ready):
        """The (left, back, cost) of ways to serve these customers that leave at `ready` or later. All undominated are.

        On foot, a robot may also gain by being back early: it leaves at once, or just in time for some opening.
        """
        robot = self.instance.fleet[fleet]
        places = (robot.depot, *(self.instance.customers[k].id for k in customers), robot.depot)
        robots, on_foot = self.robots(places)
        if on_foot is not None:
            leaves = [ready]
            for k, place in enumerate(places[1:-1], 2):
                until_there = self.robots(places[:k])[1] - self.service(place)
                leaves += [time - until_there for window in self.windows(place) for time in window]
            robots = robots + [each for left in leaves for each in self.walker(places, left)]
        return [
            (-left, now, self.per_second_out * (now + left) + price)
            for left, now, metres, price in robots
            if -left >= ready and (robot.range_m is None or metres <= robot.range_m)
        ]

    def days(self, fleet):
        """By set of customers, the least that it costs one robot of the fleet to serve them, without its price."""
        routes, turnaround = list(self.routes(fleet)), self.instance.fleet[fleet].turnaround_s
        cheapest = {}
        if turnaround is None:
            for order, cost in routes:
                cheapest[frozenset(order)] = min(cost, cheapest.get(frozenset(order), cost))
            return cheapest
        reached = {frozenset(): [(self.instance.start, 0)]}
        for size in range(len(self.instance.customers)):
            for served in [each for each in reached if len(each) == size]:
                for (ready, paid), (order, _) in itertools.product(undominated(reached[served]), routes):
                    if served.isdisjoint(order):
                        after = [
                            (back + turnaround, paid + cost) for _, back, cost in self.timings(fleet, order, ready)
                        ]
                        reached.setdefault(served.union(order), []).extend(after)
        return {served: min(cost for _, cost in stages) for served, stages in reached.items() if served and stages}

    def optimum(self):
        """The least cost of a plan in seconds or cents, or None."""
        customers = self.instance.customers
        best = {frozenset(): 0}

        def add_one_of(choices):
            for served, paid in list(best.items()):
                for more, cost in choices.items():
                    if served.isdisjoint(more) and paid + cost < best.get(served | more, math.inf):
                        best[served | more] = paid + cost

        for fleet, robots in enumerate(self.instance.fleet):
            days = {served: cost + self.price(robots.price) for served, cost in self.days(fleet).items()}
            for _ in range(len(customers) if robots.count is None else min(len(customers), robots.count)):
                add_one_of(days)
        for k, customer in enumerate(customers):
            if self.in_money and customer.skip_price is not None:
                add_one_of({frozenset([k]): self.price(customer.skip_price)})
        cost = best.get(frozenset(range(len(customers))))
        return math.ceil(Fraction(cost, 18_000)) if self.in_money and cost is not None else cost


def optimum(instance, objective):
    """The optimal cost, or None if there is no plan."""
    return BruteForce(instance, objective).optimum()


def _is_dominated(label, others):
    # The last ones are the likeliest to dominate, since labels come in order.
    return any(all(map(operator.le, other, label)) for other in reversed(others))


def undominated(labels):
    kept = []
    for label in sorted(labels):
        if not _is_dominated(label, kept):
            kept.append(label)
    return kept
