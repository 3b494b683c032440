"""VRPSolverEasy on a VRPLIB file with time windows. windows.py runs this, with a Python that has the solver:

    python -m venv PEER && PEER/bin/pip install VRPSolverEasy==0.1.3 vrplib    # later wheels lack the solver
    PEER/bin/python benchmarks/vrpsolver_peer.py INSTANCE.vrp --out result.json [--seconds 120] [--upper-bound COST]

Distances and times are in tenths, and distances are truncated, as `adrrpt` reads such a file. The solver keeps its
defaults: one thread, the LP solver CLP, and no upper bound unless one is given. Its plan is checked here.
"""

import argparse
import contextlib
import itertools
import json
import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vrplib
from VRPSolverEasy.src import constants, solver

_TENTHS = 10
_DEPOT = 0


class Problem(NamedTuple):
    """The lists are by node."""

    vehicles: int
    capacity: int
    demand: list
    service: list
    windows: list
    distance: list


def read_problem(path):
    data = vrplib.read_instance(path)
    service = np.broadcast_to(data["service_time"], len(data["demand"])).copy()
    service[_DEPOT] = 0
    between = data["node_coord"][:, None] - data["node_coord"]
    distance = np.floor(_TENTHS * np.sqrt((between**2).sum(axis=2))).astype(int)
    columns = (data["demand"], _TENTHS * service, _TENTHS * data["time_window"], distance)
    return Problem(data["vehicles"], data["capacity"], *(column.tolist() for column in columns))


def build_model(problem):
    model = solver.Model()
    start, end = problem.windows[_DEPOT]
    fleet = {"max_number": problem.vehicles, "capacity": problem.capacity, "var_cost_dist": 1}
    model.add_vehicle_type(1, _DEPOT, _DEPOT, tw_begin=start, tw_end=end, **fleet)
    model.add_depot(_DEPOT, tw_begin=start, tw_end=end)
    for node in range(1, len(problem.demand)):
        (opens, closes), service = problem.windows[node], problem.service[node]
        # There, service must end within the window.
        model.add_customer(
            node, service_time=service, tw_begin=opens, tw_end=closes + service, demand=problem.demand[node]
        )
    for one, other in itertools.combinations(range(len(problem.demand)), 2):
        model.add_link(one, other, distance=problem.distance[one][other], time=problem.distance[one][other])
    return model


def checked_cost(problem, routes):
    """Return the cost of some routes, each a list of nodes from the depot and back. Exit if they break a rule."""
    served = sorted(node for route in routes for node in route[1:-1])
    if served != list(range(1, len(problem.demand))) or len(routes) > problem.vehicles:
        raise SystemExit("the routes do not serve everyone once, with the vehicles that there are")
    for route in routes:
        if sum(problem.demand[node] for node in route) > problem.capacity:
            raise SystemExit(f"route {route} is overloaded")
        now = problem.windows[_DEPOT][0]
        for here, there in itertools.pairwise(route):
            opens, closes = problem.windows[there]
            now = max(opens, now + problem.service[here] + problem.distance[here][there])
            if now > closes:
                raise SystemExit(f"route {route} is late at {there}")
    return sum(problem.distance[here][there] for route in routes for here, there in itertools.pairwise(route))


def figures(problem, model):
    """Return the outcome under the names of `adrrpt`'s results."""
    if model.status not in range(constants.OPTIMAL_SOL_FOUND, constants.BETTER_SOL_NOT_FOUND + 1):
        raise SystemExit(f"VRPSolverEasy ended with status {model.status}: {model.message}")
    routes = [route.point_ids for route in model.solution.routes]
    cost = checked_cost(problem, routes) if routes else None
    proved = model.status == constants.OPTIMAL_SOL_FOUND
    bound = cost if proved else math.ceil(model.statistics.best_lb - 1e-3)
    return {
        "status": "optimal" if proved else "feasible" if routes else "unknown",
        "cost_s": cost,
        "bound_s": bound,
        "gap": (cost - bound) / cost if routes else None,
        "nodes": model.statistics.nb_branch_and_bound_nodes,
        "root_bounds": {"root": max(0, model.statistics.root_lb)},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--upper-bound", type=int, help="in tenths; only cheaper plans are looked for")
    options = parser.parse_args()
    problem = read_problem(options.instance)
    model = build_model(problem)
    cutoff = {} if options.upper_bound is None else {"upper_bound": options.upper_bound}
    model.set_parameters(time_limit=options.seconds, **cutoff)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # the solver leaves a picture of its tree
        model.solve()
    options.out.write_text(json.dumps(figures(problem, model)))


if __name__ == "__main__":
    main()
