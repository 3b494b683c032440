"""drp-plus beside PyVRP on the library: one thread each, and equal wall time. PyVRP is in the extra `benchmark`.

    python benchmarks/drp_plus.py --out runs.csv [--seeds 2] [--cvrplib FOLDER]

Each run adds a row to the CSV, and the runs that it already holds are skipped. The clock covers the search: both
solvers get their links ready made. A run ends early at a proved optimum. PyVRP solves `travel` with one link for each
pair (see pyvrp_peer.py). Its routes are then scheduled over all journeys, each the better way round.
"""

import argparse
import itertools
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyvrp_peer
from data_sets import add_public_set, library, published_optimum
from measuring import append_row, rows_done

from adrrpt_mip.formulations.routes.master.partition import best_partition
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.formats import read_instance
from instances.network.network import Network, build_network
from instances.network.plans import Plan, Tour
from instances.network.scheduler import Scheduler
from instances.problem.checker import check_plan
from instances.runtime.budget import Budget

SECONDS = {"paper-*-50-*": 1, "paper-*-100-[123]": 10, "paper-*-[25]00-1": 30}
CVRPLIB_SECONDS = 60


class Case(NamedTuple):
    suite: str
    instance: str | Path
    seconds: float
    lower_s: int
    upper_s: int

    @property
    def optimum(self) -> int | None:
        return self.upper_s if self.lower_s == self.upper_s else None


def cases(cvrplib: list[Path]) -> Iterator[Case]:
    for pattern, seconds in SECONDS.items():
        for name, _, lower, upper in library(pattern).itertuples(index=False):
            yield Case(name.rpartition("-")[0], name, seconds, lower, upper)
    for path in (path for path in cvrplib if path.stem.startswith("X-")):
        yield Case("X", path, CVRPLIB_SECONDS, published_optimum(path), published_optimum(path))


def run_ours(case: Case, network: Network, seed: int) -> list[Tour]:
    budget = Budget(case.seconds)

    def on_best(plan: Plan) -> None:
        if plan.cost == case.optimum:
            budget.halt()

    return search(network, HeuristicSettings(), budget, seed=seed, on_best=on_best, partition=best_partition).tours


def run_pyvrp(case: Case, network: Network, seed: int) -> list[Tour]:
    tours = pyvrp_peer.solve(pyvrp_peer.problem_data(network), case.seconds, seed, case.optimum)
    cost = Scheduler(network).cost
    ways = [(tour, Tour(0, tour.customers[::-1])) for tour in tours or ()]
    return [min(pair, key=lambda tour: cost(tour) or float("inf")) for pair in ways]


def measure(case: Case, solver: str, seed: int) -> dict:
    network = build_network(read_instance(case.instance), "travel")
    wall, cpu = time.perf_counter(), time.process_time()
    tours = (run_pyvrp if solver == "pyvrp" else run_ours)(case, network, seed)
    times = {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}
    cost = check_plan(network.instance, Scheduler(network).routes(tours), "travel") if tours else None
    return {"suite": case.suite, "lower_s": case.lower_s, "upper_s": case.upper_s, "cost_s": cost, **times}


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean cost above the best known plan and above the best bound, in percent."""
    runs = runs.assign(
        above_upper=100 * (runs.cost_s / runs.upper_s - 1),
        above_lower=100 * (runs.cost_s / runs.lower_s - 1),
        at_upper=runs.cost_s <= runs.upper_s,
    )
    means = dict.fromkeys(["above_upper", "above_lower", "wall_s", "cpu_s"], "mean")
    return runs.groupby(["suite", "solver"], sort=False).agg({"cost_s": ["count", "mean"], "at_upper": "sum", **means})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--only", default="", help="searched in 'SOLVER INSTANCE'")
    add_public_set(parser, "cvrplib")
    options = parser.parse_args()

    warm_up = build_network(read_instance("rome-50"), "travel")  # loads the kernels
    search(warm_up, HeuristicSettings(iterations=2000), Budget(), partition=best_partition)
    keys = ["solver", "instance", "seed"]
    done = rows_done(options.out, keys)
    for seed, case, solver in itertools.product(range(options.seeds), cases(options.cvrplib), ("pyvrp", "drp-plus")):
        name = Path(case.instance).stem
        if (solver, name, seed) not in done and re.search(options.only, f"{solver} {name}"):
            append_row(options.out, dict(zip(keys, (solver, name, seed), strict=True)) | measure(case, solver, seed))
    if not options.out.exists():
        parser.error("no run fits --only")
    print(summary(pd.read_csv(options.out)).round(3).to_string())


if __name__ == "__main__":
    main()
