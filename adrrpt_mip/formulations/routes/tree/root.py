"""The root's first LP."""

import math
from dataclasses import replace

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.lp import MasterLp, MasterState
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND, TooMuchWorkError
from adrrpt_mip.formulations.routes.pricing.graph_pricer import GraphPricer
from adrrpt_mip.formulations.routes.pricing.link_pricer import LinkPricer
from adrrpt_mip.formulations.routes.pricing.timed_columns import columns_of_plan
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration, IsEnough, LagrangianBound
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.proximal import first_centre
from instances.network.plans import prices_of
from instances.runtime.jit import F64

_STOPGAP_WORK = 3 * WORK_PER_SECOND
_NEARLY_EXACT = 0.03  # what the timetable may add to the cost over links, as a share of it


def relax_root(
    generation: ColumnGeneration, root: Node, master: MasterLp, over_links: LinkPricer, is_enough: IsEnough
) -> LagrangianBound | None:
    """Solve the root's LP, and give the root the pricer that the rest of the tree inherits.

    The LP is first solved at the costs over links, which gives a bound early, and then at the timetable's. With
    windows, links say too little for that to pay. Return None if the root is settled.
    """
    network, clock = generation.network, over_links.clock
    if network.reloads or (network.has_windows and clock.is_affordable):
        _start(generation, root, master, over_links.with_the_clock())
        master.add_columns(
            columns_of_plan(over_links.state.scheduler, generation.bounds.tours if network.reloads else ())
        )
        return generation.run(root, master, is_enough=is_enough)
    if network.links_are_exact:
        _start(generation, root, master, replace(over_links, true_costs=True))
        return generation.run(root, master, is_enough=is_enough)
    is_open = _solve_over_links(generation, root, master, over_links, is_enough)
    return _solve_at_true_costs(generation, root, master, over_links, is_enough) if is_open else None


def _start(generation: ColumnGeneration, root: Node, master: MasterLp, pricer: GraphPricer) -> None:
    root.pricer = pricer
    master.load(MasterState(pricer.costed(master.columns), master.rows))
    generation.start_from(first_centre(pricer.graphs, master.n_customers, generation.bounds.cutoff))


def _solve_over_links(
    generation: ColumnGeneration, root: Node, master: MasterLp, pricer: LinkPricer, is_enough: IsEnough
) -> bool:
    """Solve the LP at the costs over links, and ask for timed labels if those mislead. Return False if it is settled.

    If the incumbent shows that already, this LP serves only for an early bound and is not given long.
    """
    tours = generation.bounds.tours
    of_the_plan = pricer.costed(Columns.of(tours, [0] * len(tours)))
    _start(generation, root, master, pricer)
    is_a_stopgap = _links_mislead(pricer, of_the_plan, np.ones(len(of_the_plan))) and pricer.clock.is_affordable
    try:
        with generation.work_limit.at_most(_STOPGAP_WORK if is_a_stopgap else math.inf):
            if generation.run(root, master, is_enough=is_enough) is None:
                return False
    except TooMuchWorkError:
        generation.solve_lp(master)
    if is_a_stopgap or _links_mislead(pricer, *master.support()):
        pricer.clock.ask_for()
    return True


def _links_mislead(pricer: LinkPricer, routes: Columns, values: F64) -> bool:
    """Return whether some routes, which have their costs over links, cannot be driven or cost much more in truth."""
    in_truth = replace(pricer, true_costs=True).costed(routes)
    if len(in_truth) < len(routes):
        return True
    prices = np.array([prices_of(pricer.state.network, [tour]) for tour in routes.tours()])
    return bool((in_truth.cost - prices) @ values > (1 + _NEARLY_EXACT) * ((routes.cost - prices) @ values))


def _solve_at_true_costs(
    generation: ColumnGeneration, root: Node, master: MasterLp, over_links: LinkPricer, is_enough: IsEnough
) -> LagrangianBound | None:
    root.pricer = timetabled = replace(over_links, true_costs=True)
    relaxed = master.snapshot()
    columns = timetabled.costed(relaxed.columns)
    all_can_be_driven = len(columns) == len(relaxed.columns)
    master.load(MasterState(columns, master.rows, relaxed.basis if all_can_be_driven else None))
    return generation.run(root, master, is_enough=is_enough)
