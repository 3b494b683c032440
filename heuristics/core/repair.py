"""The step that every method is made of: remove some customers, reinsert them greedily, and judge the result."""

import math

from heuristics.core.cost_evaluator import evaluate, penalty
from heuristics.core.edits import insert, remove
from heuristics.core.insertion import RepairState, cheapest_positions
from heuristics.core.problem_data import ProblemData
from heuristics.core.solution import UNROUTED, Solution
from heuristics.core.true_costs import Costing, true_penalised_cost
from instances.runtime.jit import I32, lean_kernel

REJECTED = math.inf  # in place of a rise in cost


@lean_kernel
def reinsert(
    data: ProblemData,
    solution: Solution,
    repair: RepairState,
    costing: Costing,
    customers: I32,
    threshold: float,
    pessimism: float,
) -> float:
    """Take customers out of the candidate, and put each back in turn where it costs least.

    Return the rise in penalised cost over the current solution. Return REJECTED if that is above `threshold`, or if a
    journey is pending. Either way, the caller must end the step.

    True costs are slow to get, so the links judge the step first. The old routes cost some amount more than their
    links, and the new ones are expected to do so by the share `pessimism` of that amount, from 0 to 1.

    The stages are not kernels of their own, for each kernel that calls the scheduler compiles it once more.
    """
    candidate = solution.candidate
    visits, routes = candidate.visits, candidate.routes
    counters, touched, status = solution.counters, solution.touched, costing.status
    weights, choices = repair.weights, repair.link_choices

    # Remove the customers.
    for customer in customers:
        if visits[customer].route != UNROUTED:
            remove(data, solution, visits[customer])
    for k in range(counters.n_touched):
        evaluate(data, candidate, routes[touched[k]], choices)

    # Reinsert them. If the links propose several positions, each is tried for its true cost.
    for customer in customers:
        visit = visits[customer]
        n_positions = cheapest_positions(data, solution, repair, visit)
        best_rank, least_rise = 0, math.inf
        if n_positions > 1:
            for rank in range(n_positions):
                after = visits[repair.positions[rank].after]
                cost_without = true_penalised_cost(costing, weights, visits, routes[after.route], math.inf)
                cost_without += routes[after.route].price
                route = insert(data, solution, visit, after)
                evaluate(data, candidate, route, choices)
                cost_without -= route.price
                cost_with = true_penalised_cost(costing, weights, visits, route, cost_without + least_rise)
                remove(data, solution, visit)
                evaluate(data, candidate, route, choices)
                if status.pending:
                    return REJECTED
                if cost_with - cost_without < least_rise:
                    best_rank, least_rise = rank, cost_with - cost_without
        route = insert(data, solution, visit, visits[repair.positions[best_rank].after])
        evaluate(data, candidate, route, choices)

    # Judge the step by links. Typical ones are no lower bounds, so a new route gets the benefit of the doubt.
    hoped_share = 1 - repair.parameters.luck * status.timed
    rise = 0.0
    old_cost_above_links = 0.0
    for k in range(counters.n_touched):
        new, old = routes[touched[k]], solution.current.routes[touched[k]]
        rise += new.price - old.price
        if new.key == old.key:  # the route is as it was, so the scheduler's answer still holds
            new.cost, new.violations = old.cost, old.violations
        else:
            rise += hoped_share * new.cost - old.cost + (penalty(weights, new) - penalty(weights, old))
            old_cost_above_links += old.cost - old.link_cost
    if rise + pessimism * old_cost_above_links > threshold:
        return REJECTED
    if not status.timed:
        return rise

    # Judge it by true costs, one route at a time, so that it can be given up early.
    for k in range(counters.n_touched):
        new, old = routes[touched[k]], solution.current.routes[touched[k]]
        if new.key != old.key:
            estimate = hoped_share * new.cost + penalty(weights, new)
            correction = true_penalised_cost(costing, weights, visits, new, estimate + threshold - rise) - estimate
            if status.pending:
                return REJECTED
            status.underestimates += correction > 0
            rise += correction
            if rise > threshold:
                return REJECTED
    return rise
