"""Seeded changes to tiny instances, and the least cost with the prices of change by exhaustive search."""

import itertools
import math
import random

from instances.problem.model import Instance
from instances.problem.plan import Serve
from tests.brute_force import BruteForce


def changed(instance, seed):
    """Return yesterday's and today's instance, which differ in their customers and in up to two other ways."""
    rng, everyone = random.Random(seed), list(instance.customers)
    new, cancelled = rng.choice([*everyone, None]), rng.choice([*everyone, None, None])
    yesterday = instance.replace(customers=[each for each in everyone if each is not new])
    today = instance.replace(customers=[each for each in everyone if each is not cancelled])
    for change in rng.sample(CHANGES, rng.randint(0, 2)):
        today = change(today, rng)
    return yesterday, today


def _close_a_trip(instance, rng):
    return instance.replace(trips=rng.sample(instance.trips, max(0, len(instance.trips) - 1)))


def _close_a_stop(instance, rng):
    stops = rng.sample(instance.stops, max(0, len(instance.stops) - 1))
    kept = {stop.id for stop in stops}
    return instance.replace(stops=stops, trips=[t for t in instance.trips if {call.stop for call in t.calls} <= kept])


def _new_timetable(instance, rng):
    def later(trip, shift_s):
        calls = [
            call._replace(arrival=call.arrival + shift_s, departure=call.departure + shift_s) for call in trip.calls
        ]
        repeat = trip.repeat and {"every_s": trip.repeat.every_s, "until": trip.repeat.until + shift_s}
        return {"id": f"new-{trip.id}", "calls": calls, "repeat": repeat}

    return instance.replace(trips=[later(trip, rng.choice([0, 60, 420])) for trip in instance.trips])


def _other_orders(instance, rng):
    def other(customer):
        opens = rng.randrange(instance.start, instance.end, 60)
        changes = rng.choice([{}, {"demand": customer.demand + 2}, {"windows": [[opens, opens + 1800]]}])
        return {**dict(customer), **changes}

    return instance.replace(customers=[other(each) for each in instance.customers])


def _other_fleet(instance, rng):
    def other(fleet):
        depot = rng.choice(instance.depots).id
        choices = [{"count": 1}, {"capacity": 4}, {"id": f"new-{fleet.id}"}, {"depot": depot}, {"turnaround_s": 300}]
        return {**dict(fleet), **rng.choice([*choices, {"turnaround_s": None}])}

    return instance.replace(fleet=[other(each) for each in instance.fleet])


CHANGES = [_close_a_trip, _close_a_stop, _new_timetable, _other_orders, _other_fleet]


def visits(result):
    """By customer, the (fleet, robot) and the time. Both are None for a courier."""
    served = {
        step.at: ((route.fleet, route.robot), step.start)
        for route in result.routes
        for step in route.steps
        if isinstance(step, Serve)
    }
    return served | dict.fromkeys(result.skipped, (None, None))


def count_changes(old, new, tolerance_s):
    """Return how many customers are moved, and how many retimed."""
    before, after = visits(old), visits(new)
    pairs = [(before[each], after[each]) for each in after if each in before]
    retimed = sum(None not in (a[1], b[1]) and abs(a[1] - b[1]) > tolerance_s for a, b in pairs)
    return sum(a[0] != b[0] for a, b in pairs), retimed


def priced_optimum(instance, old, price, tolerance_s):
    """The least cost with one price for each move and shift, in seconds or cents; None if there is no plan."""
    brute, before = BruteForce(instance, instance.objective), visits(old)
    parts = 18_000 if brute.in_money else 1
    was = {k: before[each.id] for k, each in enumerate(instance.customers) if each.id in before}
    days = _days_with_shifts(instance, {k: time for k, (_, time) in was.items() if time}, price * parts, tolerance_s)
    best = {frozenset(): 0}

    def add_one_of(choices, robot):
        for (served, paid), (more, cost) in itertools.product(list(best.items()), choices.items()):
            total = paid + cost + price * parts * sum(k in was and was[k][0] != robot for k in more)
            if served.isdisjoint(more) and total < best.get(served | more, math.inf):
                best[served | more] = total

    for position, fleet in enumerate(instance.fleet):
        choices = {served: cost + brute.price(fleet.price) for served, cost in days[position].items()}
        for number in range(1, 1 + (len(before) + len(instance.customers) if fleet.count is None else fleet.count)):
            add_one_of(choices, (fleet.id, number))
    for k, customer in enumerate(instance.customers):
        if brute.in_money and customer.skip_price is not None:
            add_one_of({frozenset([k]): brute.price(customer.skip_price)}, None)
    cost = best.get(frozenset(range(len(instance.customers))))
    return None if cost is None else -(-cost // parts)


def _days_with_shifts(instance, times, price, tolerance_s):
    """By fleet and set of customers, a robot's least cost over every choice of those whom it holds to their times."""
    days = [{} for _ in instance.fleet]
    for held in itertools.chain.from_iterable(itertools.combinations(times, size) for size in range(len(times) + 1)):
        customers = [dict(each) for each in instance.customers]
        for k in held:
            windows = customers[k]["windows"] or [(instance.start, instance.end)]
            cut = [
                (max(opens, times[k] - tolerance_s), min(closes, times[k] + tolerance_s)) for opens, closes in windows
            ]
            customers[k]["windows"] = [window for window in cut if window[0] <= window[1]]
        if all(customers[k]["windows"] for k in held):
            brute = BruteForce(Instance(**{**dict(instance), "customers": customers}), instance.objective)
            for fleet, cheapest in enumerate(days):
                for served, cost in brute.days(fleet).items():
                    total = cost + price * len(served.intersection(times).difference(held))
                    cheapest[served] = min(total, cheapest.get(served, total))
    return days
