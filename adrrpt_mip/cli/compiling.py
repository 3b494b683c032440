"""Compiling every kernel ahead of its first use.

Numba compiles a kernel for the types that it is called with. Small problems are solved here, because a list of those
types kept by hand would drift from the calls. tests/adrrpt_mip/cli/test_compiling.py fails if they miss a kernel.

`python -m adrrpt_mip.cli.compiling` records their calls, so that the kernels can be compiled side by side.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from adrrpt_mip.evaluator import Evaluator
from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.simplex.program import LinearProgram
from adrrpt_mip.formulations.routes.master.simplex.sparse import diagonal
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.graph import build_graph
from adrrpt_mip.formulations.routes.pricing.timed.fleet import TimedFleet
from adrrpt_mip.simulation.simulate import simulate
from adrrpt_mip.solve import heuristic, replan, solve
from heuristics.parts.first_plan import first_plan
from instances.examples import example
from instances.examples.generator import generate
from instances.network.network import build_network
from instances.network.networks import profiled_networks
from instances.network.parts import PartMaker
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.problem.cost_model import rates_of
from instances.problem.model import Instance
from instances.runtime import numba_runtime
from instances.runtime.budget import Budget
from instances.runtime.compile_team import compile_side_by_side
from instances.runtime.dispatch import calls_made
from instances.runtime.errors import InputError
from instances.runtime.kernel_store import kernel_store
from instances.runtime.known_calls import Call, read_known_calls, write_known_calls
from instances.transit.profiled_journeys import ProfileScans, weighting_of
from instances.transit.transit import build_transit
from separation.odd_sets import violated_odd_sets
from separation.rank_one import support_of


def compile_kernels(announce: Callable[[str], None]) -> list[Path]:
    """Compile and store the kernels that the cache lacks, and return the folders that hold them all.

    Raises InputError if one cannot be stored.
    """
    if numba_runtime.is_disabled():
        raise InputError("NUMBA_DISABLE_JIT is set, so no kernel can be compiled")
    compile_side_by_side([call for group in read_known_calls().values() for call in group])
    for part, rehearse in _PARTS.items():
        announce(part)
        rehearse()
        if kernel_store.write_failure:
            raise InputError(f"the kernel cache is not complete: {kernel_store.write_failure}")
    return sorted(kernel_store.used)


def calls_by_part() -> dict[str, list[Call]]:
    """Return the calls that each part makes and no earlier one does. The process must not have called a kernel yet."""
    groups = {}
    for part, rehearse in _PARTS.items():
        before = len(calls_made)
        rehearse()
        groups[part] = calls_made[before:]
    return groups


def _use_the_defaults() -> None:
    solve(example("rome-8"), threads=1, time_limit=math.inf, gap=0.2)  # every solve gets as far as its first bound


def _use_the_papers_heuristics() -> None:
    heuristic(example("rome-8"), method="drp", iterations=20)


def _use_drp_plus() -> None:
    heuristic(example("rome-8"), method="drp-plus", iterations=20)


def _use_an_arc_model() -> None:
    _prove(example("rome-8"), "two-index")
    _prove(generate(customers=15, capacity=10, seed=0, windows="slots"), "two-index")  # its LP has late paths


def _use_the_route_model() -> None:
    solve(example("rome-8"), threads=1, time_limit=math.inf)
    _prove(example("rome-8"), "routes")
    _prove(generate(customers=15, capacity=20, seed=1), "routes")  # its LP is fractional, so it needs cuts
    _drop_a_basic_column()
    _separate_an_odd_ring()


def _separate_an_odd_ring() -> None:
    """Small instances seldom need cuts over an enumerated pool."""
    ring = Columns.of([Tour(0, (customer, (customer + 1) % 5)) for customer in range(5)], [0] * 5)
    violated_odd_sets(support_of(ring.first, ring.customers, np.full(5, 0.5), 5), most=1, seed=0)


def _drop_a_basic_column() -> None:
    """Whether a solve does so depends on the vertices that its LPs happen to end at."""
    lp = LinearProgram(np.ones(1), np.ones(1), WorkLimit(Budget()))
    lp.add_columns(diagonal(1, 1.0), np.ones(1))
    lp.solve()
    lp.keep(columns=np.zeros(1, np.bool_), rows=np.ones(1, np.bool_))


def _use_timed_labels() -> None:
    for seed in (1, 2):  # with no cuts, they need arc fixing and enumeration
        _prove(generate(customers=15, capacity=10, seed=seed, windows="hours"), "routes", cuts=[], heuristics=False)
    network = build_network(generate(customers=3, capacity=10, seed=0, windows="hours"), "duration")
    TimedFleet(network, build_graph(network, 0), Budget()).relaxed_legs()  # only a long labelling asks for them


def _use_profile_scans() -> None:
    instance, budget = example("rome-8"), Budget()
    transit = build_transit(instance, rates_of(instance, "travel"), budget)
    weighting = weighting_of(transit, battery_binds=False)
    real = profiled_networks(instance, ProfileScans(transit, budget), weighting, budget).real
    Scheduler(real).routes(Tour(0, (customer,)) for customer in range(real.n_customers))


def _use_robots_that_reload() -> None:
    instance = example("rome-8").replace(robots=2, turnaround_s=0)
    heuristic(instance, iterations=2_000)  # only later rounds start from a plan
    solve(instance, formulation="routes", node_limit=1, warm_start="none", heuristics=False, time_limit=math.inf)


def _use_parts() -> None:
    budget = Budget()
    first_plan(PartMaker(example("rome-8"), rates_of(example("rome-8"), "travel"), budget), budget, seed=0)


def _use_the_evaluator() -> None:
    Evaluator(example("rome-8"), objective="travel").costs([[customer] for customer in range(8)])


def _use_the_simulation() -> None:
    simulate(example("rome-8"), heuristic(example("rome-8"), method="ci"), days=1)


def _use_replanning() -> None:
    instance = example("rome-8")
    replan(instance, heuristic(instance.replace(customers=instance.customers[1:]), method="ci"), iterations=20)


def _prove(instance: Instance, formulation: str, **settings: Any) -> None:
    result = solve(instance, formulation=formulation, warm_start="ci", time_limit=math.inf, **settings)
    if result.status != "optimal":
        raise InputError(f"some kernels were not compiled: a trial solve stopped early ({result.stop_reason})")


_PARTS = {
    "a first plan and bound": _use_the_defaults,
    "the route model": _use_the_route_model,
    "the paper's heuristics": _use_the_papers_heuristics,
    "drp-plus": _use_drp_plus,
    "the arc models' cuts": _use_an_arc_model,
    "timed labels": _use_timed_labels,
    "robots that reload": _use_robots_that_reload,
    "large timetables": _use_profile_scans,
    "the simulation": _use_the_simulation,
    "large instances": _use_parts,
    "the evaluator": _use_the_evaluator,
    "replanning": _use_replanning,
}

if __name__ == "__main__":
    write_known_calls(calls_by_part())
