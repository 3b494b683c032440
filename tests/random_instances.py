"""Tiny seeded instances with everything that the rules allow: none of it metric, symmetric or periodic."""

import math
import random

from instances.problem.clock import format_clock
from instances.problem.cost_model import Rates
from instances.problem.model import Instance

START = 8 * 3600

TRAVEL, DURATION = Rates(per_second_in_motion=1), Rates(per_second_out=1)

# No objective has these rates. Under them, code that takes a cost for a time gives wrong answers.
OTHER_RATES = [
    Rates(per_second_in_motion=7),
    Rates(per_second_out=5),
    Rates(per_second_out=2, per_second_in_motion=1, per_metre=1, per_ride=400),
    Rates(per_ride=100),
]


def random_instance(seed, customers=None, windows=False, **changes):
    return Instance(**{**random_data(seed, customers, windows), **changes})


def random_day(seed, customers=None, turnaround=True, **changes):
    """An instance with prices and couriers and, for odd seeds, windows. Robots that reload are few and small."""
    data, rng = random_data(seed, customers, windows=seed % 2 == 1), random.Random(-seed)
    data["objective"] = "money"
    data["prices"] = {
        "hour": rng.choice([0, 1.2, 7.37, 30]),
        "km": rng.choice([0, 0.01, 0.43]),
        "ride": rng.choice([0, 0.5, 1.99]),
    }
    share = rng.choice([0, 0.5, 1])
    for customer in data["customers"]:
        if rng.random() < share:
            customer["skip_price"] = rng.choice([0, 1.5, 4.01, 9, 40])
            customer["demand"] = rng.choice([customer["demand"]] * 9 + [30])
    for fleet in data["fleet"]:
        fleet["price"] = rng.choice([0, 0.99, 5, 25])
        if turnaround and rng.random() < 0.8:
            fleet["turnaround_s"] = rng.choice([0, 0, 60, 900])
            fleet["count"] = rng.choice([None, 1, 1, 2])
            fleet["capacity"] = rng.choice([4, 4, fleet["capacity"]])
    if turnaround and rng.random() < 0.5:
        data["end"] = format_clock(START + 14400)
    return Instance(**{**data, **changes})


def random_data(seed, customers=None, windows=False):
    """The content of an instance file. With `windows`, the same instance gains windows and perhaps a margin."""
    rng = random.Random(seed)
    # On a coarse grid, ties and exact fits are common.
    metres, seconds = rng.choice([(1, 1), (100, 60)])
    n = rng.randint(1, 5) if customers is None else customers
    depots = [f"D{k}" for k in range(rng.choice([1, 1, 2]))]
    stops = [f"S{k}" for k in range(rng.choice([0, 2, 3, 4, 5]))]
    clients = [f"C{k}" for k in range(n)]
    day = rng.choice([3600, 7200, 7200, 14400])
    demands = rng.choice([(1, 4), (1, 4), (0, 2), (0, 0)])
    data = {
        "name": f"random-{seed}",
        "start": format_clock(START),
        "end": format_clock(START + day),
        "speed_kmh": rng.choice([6, 6, 4.7]),
        "boarding_s": rng.choice([0, 0, 30, 60]),
        "max_transfer_m": rng.choice([0, 600, 3000]),
        "max_access_m": rng.choice([None, None, 900]),
        "depots": [{"id": name} for name in depots],
        "stops": [{"id": name} for name in stops],
        "customers": [
            {"id": name, "demand": rng.randint(*demands), "service_s": rng.choice([0, 60, 300])} for name in clients
        ],
        "fleet": [
            {
                "id": f"F{k}",
                "depot": rng.choice(depots),
                "count": rng.choice([None, None, None, n, (n + 1) // 2, max(1, n // 3), 0 if k else None]),
                "capacity": rng.choice([4, 5, 8, 20]),
                "range_m": rng.choice([None, 3000, 4500, 6000, 9000]),
            }
            for k in range(rng.choice([1, 1, 2, 3]))
        ],
        "trips": [_trip(rng, k, stops, day, seconds) for k in range(rng.randint(1, 6) if stops else 0)],
        "walking": {"matrix_m": _walks(rng, len(depots), len(stops), n, metres)},
    }
    return with_random_windows(data, rng, day, seconds) if windows else data


def with_random_windows(data, rng, day, grid):
    """Windows come in any order. Some overlap, some have no length, and some lie partly or wholly outside the day."""
    share, most = rng.choice([0.4, 0.8, 1]), rng.choice([1, 2, 4])
    lengths = rng.choice([[0, 60, 300], [0, 300, 900, day // 2], [day // 4, day // 2, day]])

    def window(earliest, latest):
        middle, length = START + rng.randrange(earliest, latest, grid), rng.choice(lengths)
        return [format_clock(middle - length // 2), format_clock(middle + length // 2)]

    def windows():
        # One is in the thick of the day, or most instances would have no plan.
        drawn = [window(day // 4, 2 * day // 3), *(window(-900, day + 900) for _ in range(rng.randrange(most)))]
        return rng.sample(drawn, len(drawn))

    customers = [{**row, "windows": windows()} if rng.random() < share else row for row in data["customers"]]
    return {**data, "customers": customers, "margin_s": rng.choice([0, 0, 60, 180])}


def _trip(rng, number, stops, day, grid):
    now, calls = START + rng.randrange(-600, day // 2, grid), []
    for _ in range(rng.randint(2, 4)):
        halt = rng.choice([0, 0, 60])
        stop = rng.choice([stop for stop in stops if not calls or stop != calls[-1][0]])
        only = rng.choice([[]] * 8 + [["board-only"], ["alight-only"]])
        calls.append([stop, format_clock(now), format_clock(now + halt), *only])
        now += halt + rng.choice([0, 1, 1, 1]) * rng.randrange(60, 420, grid)
    trip = {"id": f"T{number}", "calls": calls}
    if rng.random() < 0.75:
        trip["repeat"] = {"every_s": rng.choice([600, 900, 1260]), "until": format_clock(now + rng.choice([1800, day]))}
    return trip


def _walks(rng, depots, stops, customers, grid):
    hubs = [(rng.uniform(0, 2500), rng.uniform(0, 2500)) for _ in range(max(stops, 3))]

    def near_a_hub():
        x, y = rng.choice(hubs)
        spread = rng.choice([0, 300, 600])
        return x + rng.uniform(-spread, spread), y + rng.uniform(-spread, spread)

    points = [near_a_hub() for _ in range(depots)] + hubs[:stops] + [near_a_hub() for _ in range(customers)]
    noise, missing = rng.choice([(0, 0), (0, 0), (0.7, 0), (0.7, 0.25)])

    def walk(a, b):
        length = math.dist(a, b) * rng.uniform(1 - noise, 1 + noise)
        return None if rng.random() < missing else grid * round(length / grid)

    return [[0 if i == j else walk(a, b) for j, b in enumerate(points)] for i, a in enumerate(points)]


def sparse_instance(seed, customers=None, windows=False):
    """A town with 10 to 25 customers and a few slow lines, where waiting is much of a route's time.

    Routes have three or four customers at most, which is what tests/oracle.py can afford.
    """
    rng = random.Random(seed)
    n, day = rng.randint(10, 25) if customers is None else customers, 4 * 3600
    depots, stops = [f"D{k}" for k in range(rng.choice([1, 1, 2]))], [f"S{k}" for k in range(rng.randint(4, 7))]
    hubs = [(rng.uniform(0, 4000), rng.uniform(0, 4000)) for _ in stops]

    def near_a_hub():
        return tuple(along + rng.uniform(-450, 450) for along in rng.choice(hubs))

    points = [near_a_hub() for _ in depots] + hubs + [near_a_hub() for _ in range(n)]
    noise, missing = rng.choice([(0, 0), (0.4, 0), (0.4, 0.1)])

    def walk(a, b):
        return None if rng.random() < missing else round(math.dist(a, b) * rng.uniform(1 - noise, 1 + noise))

    def trip(name, course):
        now, calls = START + 60 * rng.randrange(30), []
        for before, stop in zip([course[0], *course], course, strict=False):
            now += 60 * round(math.dist(hubs[before], hubs[stop]) / 500)
            calls.append([stops[stop], format_clock(now), format_clock(now)])
        repeat = {"every_s": rng.choice([1200, 1800, 2700]), "until": format_clock(START + day)}
        return {"id": name, "calls": calls, "repeat": repeat}

    lines = [rng.sample(range(len(stops)), rng.randint(3, 4)) for _ in range(rng.randint(2, 3))]
    data = {
        "name": f"sparse-{seed}",
        "start": format_clock(START),
        "end": format_clock(START + day),
        "speed_kmh": 4,
        "boarding_s": rng.choice([0, 30]),
        "max_transfer_m": rng.choice([0, 500]),
        "max_access_m": 900,
        "depots": depots,
        "stops": stops,
        "customers": [
            {"id": f"C{k}", "demand": rng.randint(2, 4), "service_s": rng.choice([60, 300])} for k in range(n)
        ],
        "fleet": [
            {
                "id": f"F{k}",
                "depot": depot,
                "count": rng.choice([None, None, n // 2]),
                "capacity": rng.choice([7, 8, 9] if n <= 16 else [7, 8]),
                "range_m": rng.choice([None, 7000, 10_000]),
            }
            for k, depot in enumerate(depots)
        ],
        "trips": [trip(f"L{k}{way:+}", line[::way]) for k, line in enumerate(lines) for way in (1, -1)],
        "walking": {"matrix_m": [[0 if a is b else walk(a, b) for b in points] for a in points]},
    }
    return Instance(**(with_random_windows(data, rng, day, 60) if windows else data))
