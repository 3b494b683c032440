"""Seeded instances of 8 to 25 customers, of the kinds that make an exact search stall.

Each is drawn around a plan on foot, whose routes decide the least day, ranges and numbers of robots, and lie within the
windows. So each is feasible, however tight it is. No solver takes part, and a seed gives the same file at any commit.
"""

import itertools
import math
import random
from typing import NamedTuple

START = 8 * 3600
_METRES_PER_S = 1  # so the metres of a walk are its seconds


class Recipe(NamedTuple):
    """The traits of an instance. Each field lists its choices. A *slack* multiplies what the plan on foot needs."""

    side_m: tuple = (2000, 4000, 8000)  # of the square town
    places: tuple = ("uniform", "clusters")
    demands: tuple = ((1, 4), (1, 4), (1, 1), (0, 3), (1, 9))
    capacity: tuple = (9, 12, 20, 30)
    service_s: tuple = ((0,), (120,), (60, 120, 180, 300))
    timetable: tuple = ("none", "frequent", "frequent", "sparse", "irregular")
    grid: tuple = (1,)  # of metres and of the timetable's seconds; on a coarse one, ties are common
    noise: tuple = (0, 0, 0, 0.3)  # the share by which each walk may be off the straight line, either way
    missing: tuple = (0,)  # the share of walks that cannot be made
    depots: tuple = (1,)
    fleets: tuple = (1,)
    range_slack: tuple = (None, None, 1.5)
    day_slack: tuple = (1.5, 2, 3)
    spare_robots: tuple = (None, None, None, 2)
    windows: tuple = (None,)
    margin_s: tuple = (0,)


_RIDING = ("frequent", "sparse", "irregular")
KINDS = {
    "waiting": Recipe(side_m=(5000, 8000), places=("at stops",), timetable=("sparse", "irregular"), capacity=(12, 20)),
    "one-address": Recipe(places=("one address",), demands=((1, 1), (1, 2)), capacity=(8, 12, 20)),
    "long-routes": Recipe(demands=((1, 1), (1, 2)), capacity=(15, 20, 25)),
    "weightless": Recipe(demands=((0, 0), (1, 1)), capacity=(100,), day_slack=(1, 1.2, 2)),
    "odd-loads": Recipe(places=("clusters", "far"), demands=((1, 1), (2, 2)), capacity=(2, 3, 4, 5, 7)),
    "ties": Recipe(side_m=(1500, 3000), grid=(100, 300), demands=((0, 1), (1, 1)), capacity=(4, 6, 10)),
    "fleets": Recipe(depots=(1, 2, 3), fleets=(2, 3, 4), range_slack=(None, 1, 1.3), spare_robots=(None, 0, 1)),
    "range": Recipe(timetable=_RIDING, capacity=(20, 30), range_slack=(1, 1.1)),
    "day": Recipe(timetable=_RIDING, capacity=(20, 30), day_slack=(1, 1.1)),
    "robots": Recipe(demands=((1, 9), (3, 7)), capacity=(15, 20, 30), day_slack=(1.1, 2), spare_robots=(0,)),
    "rough-walks": Recipe(noise=(0.5, 0.8), missing=(0, 0.2, 0.5), range_slack=(None, 1, 1.3)),
    "tight-windows": Recipe(windows=("tight", "tight and split"), day_slack=(1.2, 2)),
    "loose-windows": Recipe(windows=("loose", "opening hours"), capacity=(12, 20, 30)),
    "margins": Recipe(timetable=_RIDING, margin_s=(60, 120, 300), windows=(None, "loose", "tight")),
    "everything": Recipe(
        places=("uniform", "clusters", "at stops", "one address"),
        timetable=_RIDING,
        grid=(1, 100),
        noise=(0, 0.5),
        missing=(0, 0.2),
        depots=(1, 2),
        fleets=(2, 3),
        range_slack=(None, 1, 1.3),
        day_slack=(1.1, 2),
        spare_robots=(None, 0, 1),
        windows=("tight and split", "loose", "opening hours"),
        margin_s=(0, 60),
    ),
}


class _Route(NamedTuple):
    fleet: int
    nodes: list  # from the depot and back, as rows of the matrix of walks


def kind_of(seed):
    """The kinds take turns. Their number is odd, so each meets both objectives, which also take turns."""
    return list(KINDS)[seed % len(KINDS)]


def small_instance(seed):
    """Return the content of an instance file."""
    rng = random.Random(f"small {seed}")
    traits = Recipe(*map(rng.choice, KINDS[kind_of(seed)]))
    n, n_stops = rng.randint(8, 25), 0 if traits.timetable == "none" else rng.randint(3, 9)
    points = _points(rng, traits, n_stops, n)
    first_customer = traits.depots + n_stops
    customers = {
        node: {"id": f"c{k}", "demand": rng.randint(*traits.demands), "service_s": rng.choice(traits.service_s)}
        for k, node in enumerate(range(first_customer, len(points)))
    }
    walks = [[_walk_m(rng, traits, a, b) for b in points] for a in points]
    capacities = [traits.capacity, *(rng.randint(traits.demands[1], traits.capacity) for _ in range(1, traits.fleets))]
    routes = _plan_on_foot(rng, traits, walks, customers, capacities)
    day = math.ceil(traits.day_slack * max(600, *(_clock_along(route, walks, customers)[-1] for route in routes)))
    if traits.windows:
        _add_windows(rng, traits.windows, routes, walks, customers, day)
    needed = {leg for route in routes for leg in itertools.pairwise(route.nodes)}
    for a, b in itertools.permutations(range(len(points)), 2):
        if rng.random() < traits.missing and (a, b) not in needed:
            walks[a][b] = None
    return {
        "format": "adrrpt-instance",
        "version": 2 if traits.windows or traits.margin_s else 1,
        "name": f"{kind_of(seed)}-{seed}",
        "objective": ("travel", "duration")[seed % 2],
        "start": _clock(0),
        "end": _clock(day),
        "speed_kmh": 3.6 * _METRES_PER_S,
        "boarding_s": rng.choice([0, 30, 60]),
        **({"margin_s": traits.margin_s} if traits.margin_s else {}),
        "max_transfer_m": rng.choice([0, 400, 1500]),
        "max_access_m": rng.choice([None, None, 700, 1500]),
        "depots": [{"id": f"d{k}"} for k in range(traits.depots)],
        "stops": [{"id": f"s{k}"} for k in range(n_stops)],
        "customers": list(customers.values()),
        "fleet": [_fleet(traits, k, capacity, routes, walks) for k, capacity in enumerate(capacities)],
        "trips": list(_trips(rng, traits, points[traits.depots : first_customer], day)),
        "walking": {"matrix_m": walks},
    }


def _points(rng, traits, n_stops, n):
    """Return the depots, stops and customers, in that order."""

    def anywhere():
        return rng.uniform(0, traits.side_m), rng.uniform(0, traits.side_m)

    def near(centres, spread_m):
        return tuple(rng.gauss(coordinate, spread_m) for coordinate in rng.choice(centres))

    stops = [anywhere() for _ in range(n_stops)]
    depots = [near(stops, 200) if stops else anywhere() for _ in range(traits.depots)]
    if traits.places == "uniform":
        customers = [anywhere() for _ in range(n)]
    elif traits.places == "clusters":
        centres = [anywhere() for _ in range(rng.randint(2, 5))]
        customers = [near(centres, traits.side_m / 25) for _ in range(n)]
    elif traits.places == "far":
        customers = [near([(1.5 * traits.side_m, traits.side_m)], traits.side_m / 20) for _ in range(n)]
    elif traits.places == "at stops":
        customers = [near(stops, 250) for _ in range(n)]
    else:
        address, orders = anywhere(), round(n * rng.uniform(0.4, 0.8))
        customers = [address] * orders + [anywhere() for _ in range(n - orders)]
    return depots + stops + customers


def _walk_m(rng, traits, a, b):
    metres = math.dist(a, b) * rng.uniform(1 - traits.noise, 1 + traits.noise)
    return traits.grid * round(metres / traits.grid)


def _plan_on_foot(rng, traits, walks, customers, capacities):
    """Let the fleets take turns to fill a robot with the nearest customers that fit, up to a number that is drawn."""
    left, routes = list(customers), []
    most_customers = rng.choice([len(left), *(math.ceil(len(left) / parts) for parts in (2, 3, 4))])
    while left:
        fleet = len(routes) % len(capacities)
        depot, room = fleet % traits.depots, capacities[fleet]
        nodes = [depot]
        while len(nodes) <= most_customers and (fitting := [c for c in left if customers[c]["demand"] <= room]):
            nearest = min(fitting, key=walks[nodes[-1]].__getitem__)
            nodes.append(nearest)
            left.remove(nearest)
            room -= customers[nearest]["demand"]
        routes.append(_Route(fleet, [*nodes, depot]))
    return routes


def _clock_along(route, walks, customers):
    """Return the seconds from a route's departure to its arrival at each customer, and last at the depot."""
    service_s = [0, *(customers[node]["service_s"] for node in route.nodes[1:-1])]
    walk_s = [walks[a][b] // _METRES_PER_S for a, b in itertools.pairwise(route.nodes)]
    return list(itertools.accumulate(map(sum, zip(service_s, walk_s, strict=True))))


def _fleet(traits, number, capacity, routes, walks):
    own = [route for route in routes if route.fleet == number]
    longest_m = max((sum(walks[a][b] for a, b in itertools.pairwise(route.nodes)) for route in own), default=0)
    return {
        "id": f"f{number}",
        "depot": f"d{number % traits.depots}",
        "count": None if traits.spare_robots is None else max(1, len(own) + traits.spare_robots),
        "capacity": capacity,
        "range_m": math.ceil(traits.range_slack * longest_m) if traits.range_slack and longest_m else None,
    }


def _add_windows(rng, style, routes, walks, customers, day):
    """Give customers windows, of which one holds the moment at which the plan on foot serves them."""

    def around(moment, width):
        opens = moment - rng.randint(0, width)
        return max(0, opens), opens + width

    for route in routes:
        *arrivals, back = _clock_along(route, walks, customers)
        delay = 0
        for node, arrival in zip(route.nodes[1:-1], arrivals, strict=True):
            delay += rng.randint(0, (day - back - delay) // rng.choice([2, len(arrivals)]))
            served = arrival + delay
            if style == "tight":
                windows = [around(served, rng.choice([0, day // 40, day // 15]))]
            elif style == "tight and split":
                others = [rng.randint(0, day) for _ in range(rng.randint(0, 2))]
                windows = [around(moment, day // 20) for moment in (served, *others)]
            elif style == "loose":
                windows = [around(served, rng.choice([day // 4, day // 2, 3 * day // 4]))]
            else:
                closes = rng.randint(day // 3, day // 2)
                opens_again = closes + day // 6
                windows = [(0, day)] if closes < served < opens_again else [(0, closes), (opens_again, day)]
            customers[node]["windows"] = [[_clock(opens), _clock(closes)] for opens, closes in windows]


def _trips(rng, traits, stops, day):
    """Yield lines that run both ways at a headway, or else single runs at odd times."""
    if traits.timetable == "irregular":
        for number in range(rng.randint(8, 25)):
            course = rng.sample(range(len(stops)), rng.randint(2, min(5, len(stops))))
            yield {"id": f"t{number}", "calls": _calls(rng, traits, stops, course, rng.randint(0, day))}
    elif stops:
        for line in range(rng.randint(1, 4)):
            course = rng.sample(range(len(stops)), rng.randint(2, min(6, len(stops))))
            course.sort(key=lambda stop: stops[stop][line % 2])
            every_s = rng.choice([300, 600] if traits.timetable == "frequent" else [1800, 2700, 3600])
            for name, way in (("out", course), ("back", course[::-1])):
                calls = _calls(rng, traits, stops, way, -rng.randint(1, every_s))
                yield {"id": f"{line}-{name}", "calls": calls, "repeat": {"every_s": every_s, "until": _clock(day)}}


def _calls(rng, traits, stops, course, first):
    metres_per_s = rng.choice([5, 8, 12])
    hops = [math.dist(stops[a], stops[b]) / metres_per_s for a, b in itertools.pairwise(course)]
    times = [traits.grid * int(time // traits.grid) for time in itertools.accumulate(hops, initial=first)]
    return [[f"s{stop}", _clock(time), _clock(time)] for stop, time in zip(course, times, strict=True)]


def _clock(seconds_after_start):
    minutes, seconds = divmod(START + seconds_after_start, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
