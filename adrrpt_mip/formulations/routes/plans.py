"""Upper bounds: from the columns, and from the heuristic in a thread beside the search."""

import itertools
import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from adrrpt_mip.formulations.partition import best_partition
from adrrpt_mip.formulations.routes.columns import Columns
from adrrpt_mip.formulations.routes.listed import solve_listed
from adrrpt_mip.formulations.routes.master import Master
from adrrpt_mip.formulations.routes.node import Generator, Node
from adrrpt_mip.formulations.routes.pricer import QUICK
from adrrpt_mip.formulations.routes.rows import Prices
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.ledger import Ledger
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.budget import OutOfBudgetError
from instances.network.network import Network
from instances.network.tables import Tour

_PRICINGS_PER_STEP = 5
_RESTRICTED_NODES = 200


def dive(generator: Generator, node: Node, solved: Master) -> None:
    """Fix the fullest routes of the LP one after another, pricing heuristically for the customers that are left."""
    n, snapshot = solved.n_customers, solved.snapshot()
    master, served = Master(n, snapshot, generator.allowance), np.zeros(n, np.bool_)
    while True:
        for attempt in itertools.count():
            prices = generator.solve_lp(master, "dive")
            if attempt >= _PRICINGS_PER_STEP * (1 if master.feasible else 4):
                break
            duals = prices.duals.copy()
            duals[:n][served] = -1e12
            barred = Prices(duals, master.rows, len(prices.arc), prices.cost_weight)
            if not master.add_columns(generator.pricer.price(node.space, barred, QUICK).columns):
                break
        if not master.feasible or master.value >= generator.cutoff:
            return
        columns = master.columns
        value = master.primal * (columns.elementary & (columns.total(served[columns.customers].astype(np.int64)) == 0))
        partly = np.where(value < 1 - 1e-6, value, 0)
        if partly.max() < 1e-6:
            return
        for column in np.flatnonzero((partly > 0.8) | (np.arange(len(value)) == partly.argmax())).tolist():
            master.fix(column)
            served[columns.customers[columns.first[column] : columns.first[column + 1]]] = True


def solve_restricted(generator: Generator, columns: Columns, master: Master, settings: ModelSettings) -> None:
    """Look for a better plan among these columns with a short run of SCIP."""
    budget = generator.ledger.budget
    outcome = solve_listed(
        columns[columns.elementary].cheapest_of_each_set(),
        master.rows,
        master.n_customers,
        cutoff=generator.cutoff,
        node_limit=_RESTRICTED_NODES,
        settings=settings,
        budget=budget.part(budget.remaining() / 5),
    )
    if outcome.plan is not None:
        generator.offer(outcome.plan, "restricted-mip")


@contextmanager
def heuristic_beside(
    network: Network, settings: ModelSettings, ledger: Ledger
) -> Iterator["queue.SimpleQueue[Columns]"]:
    """Run drp-plus on the spare threads, in ever longer rounds. Plans go to the ledger, and its routes to the queue."""
    routes: queue.SimpleQueue[Columns] = queue.SimpleQueue()
    budget = ledger.budget.part()

    def offer(tours: Sequence[Tour], cost: int) -> None:
        ledger.offer(tours, cost, "drp-plus")

    def run() -> None:
        seconds = 0.5 + network.n_customers / 50
        try:
            for round_ in itertools.count(1):
                budget.check()
                pool = search(
                    network,
                    HeuristicSettings(method="drp-plus"),
                    budget.part(seconds),
                    seed=settings.seed + round_,
                    threads=settings.threads - 1,
                    start=ledger.tours,
                    on_best=offer,
                    partition=best_partition,
                ).pool
                routes.put(Columns.of(list(pool), list(pool.values())))
                seconds = min(1.5 * seconds, 60.0)
        except OutOfBudgetError:
            return
        except BaseException:
            ledger.budget.halt()  # the search stops, and the error is raised in its thread
            raise

    with ThreadPoolExecutor(1) as executor:
        running = executor.submit(run) if settings.threads > 1 else None
        try:
            yield routes
        finally:
            budget.halt()
            if running is not None:
                running.result()
