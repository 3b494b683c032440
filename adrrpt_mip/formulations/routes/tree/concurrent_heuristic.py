"""The concurrent heuristic: drp-plus on the spare threads, while the tree is searched."""

import itertools
import queue
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.partition import best_partition
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.network.network import Network
from instances.network.plans import Plan
from instances.network.scheduler import Scheduler
from instances.runtime.budget import OutOfBudgetError

RouteQueue = queue.SimpleQueue[Columns]


@contextmanager
def concurrent_heuristic(network: Network, settings: ModelSettings, context: RunContext) -> Iterator[RouteQueue]:
    """Run drp-plus in ever longer rounds until the block ends. It offers its plans, and queues its routes."""
    routes = RouteQueue()
    budget = context.budget.part()

    searched, bounds = (
        (network, context.bounds) if context.real is None else (context.real.network, context.real.bounds)
    )

    def offer(plan: Plan) -> None:
        bounds.offer(plan, "drp-plus")

    def run() -> None:
        seconds = 0.5 + network.n_customers / 50
        try:
            for round_ in itertools.count(1):
                budget.check()
                pool = search(
                    searched,
                    HeuristicSettings(method="drp-plus"),
                    budget.part(seconds),
                    seed=settings.seed + round_,
                    threads=settings.threads - 1,
                    start=bounds.tours,
                    on_best=offer,
                    partition=best_partition,
                ).pool
                columns = Columns.of(list(pool), list(pool.values()))
                if searched is not network:  # real routes can be driven on the relaxed network, for no more
                    columns = columns.at_cost(Scheduler(network).flat_costs(*columns.flat, budget=budget))
                routes.put(columns)
                seconds = min(1.5 * seconds, 60.0)
        except OutOfBudgetError:
            return
        except BaseException as error:
            # The tree stops, and the error is raised again in the tree's thread.
            context.budget.halt("memory" if isinstance(error, MemoryError) else "error")
            raise

    with ThreadPoolExecutor(1) as executor:
        running = executor.submit(run) if settings.heuristics and settings.threads > 1 else None
        try:
            yield routes
        finally:
            budget.halt()
            if running is not None:
                running.result()
