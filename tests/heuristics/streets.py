"""Instances to follow on paper, and short ways to run a search. A metre takes a second."""

import math
import random

import numpy as np

from adrrpt_mip.formulations.routes.master.partition import best_partition
from heuristics.core.problem_data import build_problem_data
from heuristics.core.progress import Progress
from heuristics.core.search_state import SearchState
from heuristics.paper.construction import initial_solution
from heuristics.plus.annealer import Annealer
from heuristics.plus.regions import region_of
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.network.network import build_network
from instances.problem.clock import format_clock
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from tests.checked import checked_cost


def on_foot(points, demands=None, fleet=None, capacity=100, missing=(), windows=None, objective="travel"):
    """The depot is at the origin, and customer k at `points[k]`. `missing` lists (from, to), with -1 for the depot.

    `windows` has for each customer a list of (opens, closes) in seconds, or None.
    """
    places = [(0, 0), *points]
    matrix = [[round(math.dist(a, b)) for b in places] for a in places]
    for origin, target in missing:
        matrix[origin + 1][target + 1] = None
    customers = [{"id": f"c{k}", "demand": demand} for k, demand in enumerate(demands or [1] * len(points))]
    for customer, own in zip(customers, windows or [None] * len(points), strict=True):
        customer["windows"] = own and [[format_clock(opens), format_clock(closes)] for opens, closes in own]
    instance = Instance(
        start="00:00",
        end="48:00",
        speed_kmh=3.6,
        objective=objective,
        depots=[{"id": "depot"}],
        customers=customers,
        fleet=[{"depot": "depot", **robots} for robots in fleet or [{"id": "robot", "capacity": capacity}]],
        walking={"matrix_m": matrix},
    )
    return build_network(instance)


def on_a_line(*positions, **others):
    return on_foot([(x, 0) for x in positions], **others)


def windowed_streets(seed, customers, objective, most_windows=3, capacity=6):
    """A random town with no rides and a day of five minutes. Each customer can be served alone."""
    rng = random.Random(seed)
    points = [(0, 0), *((rng.randint(-12, 12), rng.randint(-12, 12)) for _ in range(customers))]

    def windows():
        opens = [rng.randrange(25, 250), *(rng.randrange(300) for _ in range(rng.randrange(most_windows)))]
        return [[format_clock(time), format_clock(time + rng.choice([0, 10, 40]))] for time in opens]

    instance = Instance(
        start="00:00",
        end="00:05",
        speed_kmh=3.6,
        depots=[{"id": "depot"}],
        customers=[
            {"id": f"c{k}", "demand": 1, "service_s": rng.choice([0, 9]), "windows": windows() if k % 4 else None}
            for k in range(customers)
        ],
        fleet=[{"id": "robot", "depot": "depot", "capacity": capacity}],
        walking={"matrix_m": [[abs(x - u) + abs(y - v) for u, v in points] for x, y in points]},
    )
    return build_network(instance, objective)


def search_state(network, tours=()):
    state = SearchState(network, build_problem_data(network, Budget()), Budget(), np.random.default_rng(0))
    state.load(tours)
    return state


def annealed(network, timed, strides):
    """Yield the search state after each of some strides of hot annealing; nothing if a customer never opens."""
    if not np.diff(network.nodes.first_window).all():
        return
    state = search_state(network)
    initial_solution(state, "ci")
    annealer = Annealer(state)
    annealer.begin_round(region_of(state.tours(), Progress(network, Budget())), timed, timed_insertions=timed)
    for _ in range(strides):
        annealer.run(50, 0.0, np.inf)
        yield state


def run(network, method="drp-plus", *, budget=None, seed=0, threads=1, start=None, on_best=None, **settings):
    """Search, and have the checker confirm the plan and its cost."""
    settings = HeuristicSettings(method, **settings)
    options = {"seed": seed, "threads": threads, "start": start, "on_best": on_best, "partition": best_partition}
    outcome = search(network, settings, budget or Budget(), **options)
    if outcome.tours is not None:
        assert checked_cost(network, outcome.tours) == outcome.cost
    return outcome


def groups(tours):
    return sorted(sorted(tour.customers) for tour in tours)
