"""The inner loop of drp-plus: ruin-and-recreate steps under simulated annealing."""

import math

from heuristics.core.cost_evaluator import count_broken_rules, penalty
from heuristics.core.edits import end_step
from heuristics.core.insertion import ALL_ROUTES, RepairState, draw_opening
from heuristics.core.problem_data import ProblemData
from heuristics.core.random_numbers import hash64, uniform
from heuristics.core.repair import REJECTED, reinsert
from heuristics.core.solution import Solution
from heuristics.core.true_costs import Costing
from heuristics.plus import tuning
from heuristics.plus.ruin import RuinState, change_fleet, select_strings, sort_for_repair, split_route, two_opt_star
from heuristics.plus.search_log import SearchLog, log_best, log_route
from instances.runtime.jit import Struct, lean_kernel, struct_type

# The figures that change from round to round; `tuning` explains those that it names too. `cost_elsewhere` is what the
# rest of the best plan adds to the cost of the region, so that pool entries of all regions can be ranked together.
# `destroy` is one of the three kinds below.
PARAMETERS = struct_type(
    f8="temperature mean_removed longest_string all_routes_rate timed_insertion_rate cost_elsewhere "
    "split_rate careless_rate most_join_warp",
    i8="breadth destroy n_given",
)

# What a step destroys: strings after perhaps a larger move; strings alone; or the first `n_given` of `ruin.removed`.
MOVES_AND_STRINGS, STRINGS, GIVEN = 0, 1, 2

# Successive steps start among the neighbours of one customer, whose rows of the tables are then in the CPU's cache.
_AREA_CUSTOMERS, _AREA_STEPS = 8, 16
_TWO_OPT_STAR_NEIGHBOURS = 12
_TIE_MARGIN = 1e-3  # costs are whole numbers


@lean_kernel
def anneal(
    data: ProblemData,
    solution: Solution,
    repair: RepairState,
    costing: Costing,
    ruin: RuinState,
    parameters: Struct,
    log: SearchLog,
    steps: int,
) -> int:
    """Make up to `steps` steps at one temperature. Return how many, which is fewer only if a journey is pending.

    A step is accepted if it adds at most -T ln U to the penalised cost, with U uniform on (0, 1].
    """
    visits, routes = solution.candidate.visits, solution.candidate.routes
    total, weights, random = solution.total, repair.weights, repair.random
    n_customers, n_neighbours = data.neighbours.shape
    for done in range(steps):
        random_state = random.state

        # Ruin.
        area = hash64(log.summary.steps // _AREA_STEPS) & (2**40 - 1)
        centre = ruin.customers[area % len(ruin.customers)]
        seed = int(data.neighbours[centre, int(uniform(random) * min(n_neighbours, _AREA_CUSTOMERS))]) + 0
        may_move = parameters.destroy == MOVES_AND_STRINGS and not routes[visits[seed].route].is_courier
        if may_move and data.courier > 1 and uniform(random) < tuning.FLEET_CHANGE_RATE:
            change_fleet(data, solution, random, routes[visits[seed].route])
        if may_move and parameters.split_rate and uniform(random) < parameters.split_rate:
            split_route(data, solution, visits[seed])
        elif may_move and uniform(random) < tuning.TWO_OPT_STAR_RATE:
            other = visits[data.neighbours[seed, int(uniform(random) * min(n_neighbours, _TWO_OPT_STAR_NEIGHBOURS))]]
            if other.route != visits[seed].route and not routes[other.route].is_courier:
                two_opt_star(data, solution, random, visits[seed], other, parameters.most_join_warp)
        if parameters.destroy == GIVEN:
            n_removed = parameters.n_given
        else:
            n_removed = select_strings(data, solution, random, parameters, seed, ruin.removed)
        removed = ruin.removed[:n_removed]

        # Recreate.
        sort_for_repair(random, visits, ruin.depot_cost, removed, ruin.sort_keys)
        looks_at_all_routes = uniform(random) < parameters.all_routes_rate
        times_insertions = uniform(random) < parameters.timed_insertion_rate
        repair.parameters.breadth = ALL_ROUTES if looks_at_all_routes else parameters.breadth
        repair.parameters.tries = tuning.TIMED_INSERTION_TRIES if times_insertions else 1
        is_careless = parameters.careless_rate > 0 and uniform(random) < parameters.careless_rate
        repair.parameters.blink_rate = tuning.CARELESS_BLINK_RATE if is_careless else tuning.BLINK_RATE
        repair.parameters.tie_margin = _TIE_MARGIN if is_careless else 0.0
        if len(data.fleets) > data.courier:
            repair.parameters.opening = draw_opening(random)
        threshold = -parameters.temperature * math.log(1 - uniform(random))
        pessimism = uniform(random) ** 0.5
        rise = reinsert(data, solution, repair, costing, removed, threshold, pessimism)

        # Accept or reject.
        accept = rise < REJECTED
        if accept:
            plan_cost = parameters.cost_elsewhere + total.cost + penalty(weights, total) + rise
            for k in range(solution.counters.n_touched):
                route = routes[solution.touched[k]]
                if penalty(weights, route) == 0:
                    log_route(log, visits, route, plan_cost, costing.status.timed)
        end_step(solution, accept)
        if costing.status.pending:  # the next call makes this step again
            random.state = random_state
            return done

        log.summary.steps += 1
        count_broken_rules(log.broken_steps, total)
        if total.cost < log.summary.best_cost and penalty(weights, total) == 0:
            log_best(log, solution, n_customers)
    return steps
