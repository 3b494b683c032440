"""Writing a master LP as a file for another solver."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from pyscipopt import Expr, ExprCons

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, Columns
from adrrpt_mip.formulations.routes.master.lp import MasterState, constraint_matrix, robots_matrix
from adrrpt_mip.formulations.routes.master.robot_rows import robot_columns
from adrrpt_mip.formulations.routes.master.rows import MomentRow, RobotsRow, SubsetRow, sides
from adrrpt_mip.formulations.routes.master.simplex.sparse import entries_of
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.model_file import legend, of_the_unit, title, write_model
from instances.network.network import Network
from instances.problem.clock import format_clock

_COMMENT_WIDTH = 160


def export_master(
    network: Network, master: MasterState, path: Path, objective: str, of_the_lp: Sequence[str]
) -> list[str]:
    """Write the LP over the master's columns, with all its rows. Return `of_the_lp` and a sentence on what it lacks."""
    n, columns = network.n_customers, master.columns
    lacks = "It has only the routes that were generated, so its value is a bound by that proof alone. It is an LP."
    with new_scip() as scip:
        limits = sides(master.rows, n)
        rows = [
            scip.addCons(ExprCons(Expr(), _finite(least), _finite(most)), name)
            for name, least, most in zip(_row_names(master, n), *map(np.ndarray.tolist, limits), strict=True)
        ]
        robots = robot_columns(master.rows)
        names = [*_column_names(network, columns), *(f"robots_{row.fleet}" for row in robots.rows)]
        by_column = [*entries_of(constraint_matrix(columns, master.rows, n))]
        if robots.rows:
            by_column += entries_of(robots_matrix(robots, master.rows, n))
        for name, cost, entries in zip(names, [*columns.cost.tolist(), *robots.cost.tolist()], by_column, strict=True):
            variable = scip.addVar(name, obj=cost)
            for row, coefficient in entries:
                scip.addCoefLinear(rows[row], variable, coefficient)
        sentences = [*of_the_lp, *of_the_unit(network.rates), lacks]
        first_line = title("routes", objective, network.rates)
        write_model(scip, path, [first_line, *sentences, *legend(network), *_routes(network, columns)])
    return sentences


def _finite(side: float) -> float | None:
    return side if math.isfinite(side) else None


def _row_names(master: MasterState, n_customers: int) -> Iterator[str]:
    yield from (f"serve_{customer}" for customer in range(n_customers))
    cut_numbers = itertools.count()
    for number, row in enumerate(master.rows):
        if isinstance(row, MomentRow):
            yield f"out_{number}_fleet_{row.fleet}_at_{row.time}"
        elif isinstance(row, RobotsRow):
            yield f"count_{number}_fleet_{row.fleet}"
        elif row.is_cut:
            yield f"cut_{next(cut_numbers)}_{'subset_row' if isinstance(row, SubsetRow) else 'capacity'}"
        else:
            yield f"fleet_{row.fleet}"


def _column_names(network: Network, columns: Columns) -> Iterator[str]:
    for number, tour in enumerate(columns.tours()):
        yield f"skip_{tour.customers[0]}" if tour.fleet == network.courier else f"route_{number}"


def _routes(network: Network, columns: Columns) -> Iterator[str]:
    for number, tour in enumerate(columns.tours()):
        if tour.fleet == network.courier:
            continue
        text = f"route_{number} of fleet {tour.fleet} visits the nodes {' '.join(map(str, tour.customers))}"
        if columns.spans is not None and columns.spans[number].any():
            leaves, is_ready = map(format_clock, columns.spans[number, [LEAVE, READY]].tolist())
            text += f", and takes a robot from {leaves} until {is_ready}"
        yield from textwrap.wrap(text, _COMMENT_WIDTH, subsequent_indent="  ")
