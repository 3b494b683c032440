"""How quickly `Evaluator` costs routes, and how many steps a second a destroy function in Python makes.

    python benchmarks/evaluator.py [INSTANCE]

All times are CPU time. The routes are distinct, and each keeps its robot's capacity and, over links, its range, so
none is answered from a cache or by an early exit. *Near* routes go on to one of the nearest customers, as those of a
good plan do. *Loose* routes stray farther, and so have more legs with rides. The *first pass* includes finding
the journeys that are still missing, and on a large timetable refining. No route is costed twice under the clock.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

import adrrpt_mip as ad
from instances.formats import as_instance
from instances.network.networks import build_networks
from instances.network.scheduler import Scheduler
from instances.network.workspace import UNDRIVABLE
from instances.problem.cost_model import rates_of
from instances.problem.model import Objective
from instances.runtime.budget import Budget
from instances.transit.transit import build_transit

NOISE = {"near": 1.0, "loose": 6.0}  # a route goes on to the nearest customer once each leg is up to so much dearer
DRAWS, MOST_DRAWS = 10_000, 100
SINGLY = 2000


def related_removal(solution: ad.SolutionView, rng: np.random.Generator) -> set[int]:
    """Return the customers that the operator of notebooks/5-your-own-heuristic.ipynb removes."""
    costs, n = solution.link_costs, len(solution.demands)
    before, after, everyone = solution.predecessors, solution.successors, np.arange(n)
    detour = costs[before, everyone] + costs[everyone, after] - costs[before, after]
    worst = np.argmax(detour * rng.random(n))
    seed = worst if rng.random() < 0.3 else rng.integers(n)
    remoteness = (costs[seed, :n] + costs[:n, seed]) * rng.uniform(1, 2, n)
    removed = set(np.argsort(remoteness)[: rng.integers(4, 16)].tolist())
    if rng.random() < 0.2:
        removed.update(solution.routes[solution.route_of[seed]])
    return removed


def draw_routes(scheduler: Scheduler, size: int, noise: float, count: int) -> NDArray[np.int32]:
    """Return so many distinct routes, in a random order, which the first fleet can drive over links."""
    rng, n, rows = np.random.default_rng(0), scheduler.network.n_customers, np.arange(DRAWS)
    costs = scheduler.network.least_cost[:n, :n] + 1.0
    found = np.empty((0, size), np.int32)
    for _ in range(MOST_DRAWS):
        routes = np.empty((DRAWS, size), np.int32)
        routes[:, 0] = rng.integers(n, size=DRAWS)
        for position in range(1, size):
            remoteness = costs[routes[:, position - 1]] * (1 + noise * rng.random((DRAWS, n)))
            remoteness[rows[:, None], routes[:, :position]] = np.inf
            routes[:, position] = remoteness.argmin(axis=1)
        over_links = scheduler.flat_link_costs(np.zeros(DRAWS, np.int64), np.arange(DRAWS + 1) * size, routes.ravel())
        found = np.unique(np.concatenate([found, routes[over_links != UNDRIVABLE]]), axis=0)
        if len(found) >= count:
            return rng.permutation(found)[:count]
    raise SystemExit(f"only {len(found):,} of {count:,} routes were found; lower --size or --routes")


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def measure_routes(instance: ad.Instance, objective: Objective, options: argparse.Namespace) -> None:
    began = time.process_time()
    evaluator = ad.Evaluator(instance, objective=objective, exact=not options.inexact)
    evaluator.costs([[0]] * 10)
    print(f"{objective}: cold start {time.process_time() - began:.2f} s; the first of a process also loads the kernels")
    transit = build_transit(instance, rates_of(instance, objective), Budget())
    scheduler = Scheduler(build_networks(instance, transit, Budget()).real)
    count = options.routes
    for kind, noise in NOISE.items():
        routes = draw_routes(scheduler, options.size, noise, 3 * count + SINGLY)
        first, array, lists, singles = np.split(routes, [count, 2 * count, 3 * count])
        first_s = cpu_seconds(partial(evaluator.costs, first))
        array_s = cpu_seconds(partial(evaluator.costs, array))
        lists_s = cpu_seconds(partial(evaluator.costs, lists.tolist()))
        singles_s = cpu_seconds(partial(list, map(evaluator.cost, singles.tolist())))
        print(
            f"  {kind} routes, {np.isfinite(evaluator.costs(array)).mean():.0%} drivable: "
            f"first pass {first_s:.2f} s; singly {singles_s / SINGLY * 1e6:.0f} µs; "
            f"{count / array_s:,.0f} a second in an array, {count / lists_s:,.0f} in lists",
            flush=True,
        )


def measure_steps(instance: ad.Instance, objective: Objective, steps: int) -> None:
    """The time is that of the whole call, with its links and its checked result."""
    ad.heuristic(instance, objective=objective, destroy="strings", iterations=1)  # loads the kernels
    for name, destroy in {"related_removal": related_removal, "strings": "strings", "all of drp-plus": None}.items():
        began = time.process_time()
        result = ad.heuristic(instance, objective=objective, destroy=destroy, iterations=steps)
        print(f"  {name}: {steps / (time.process_time() - began):,.0f} steps a second, to {result.cost_s:,} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", nargs="?", default="paper-q20-100-1")
    parser.add_argument("--objective", choices=["travel", "duration"], help="by default both")
    parser.add_argument("--size", type=int, default=8, help="the customers of a route")
    parser.add_argument("--routes", type=int, default=5000, help="the routes of a batch")
    parser.add_argument("--steps", type=int, default=20_000, help="of each search; 0 for none")
    parser.add_argument("--inexact", action="store_true", help="build the evaluator with exact=False")
    options = parser.parse_args()
    instance = as_instance(options.instance)
    objectives: list[Objective] = [options.objective] if options.objective else ["travel", "duration"]
    for objective in objectives:
        measure_routes(instance, objective, options)
        if options.steps:
            measure_steps(instance, objective, options.steps)


if __name__ == "__main__":
    main()
