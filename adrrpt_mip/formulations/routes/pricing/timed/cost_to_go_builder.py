"""Chooses how fine a fleet's table of costs to go is, and fills it at given duals."""

import functools
import math
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.graph import LabelLimits
from adrrpt_mip.formulations.routes.pricing.neighbourhoods import Neighbourhoods
from adrrpt_mip.formulations.routes.pricing.side_by_side import LEAST_WORK_FOR_A_THREAD, side_by_side
from adrrpt_mip.formulations.routes.pricing.timed.cost_to_go import (
    CostToGo,
    Scratch,
    fill_depot,
    fill_level,
    rides_in_ticks,
    unit_for,
)
from adrrpt_mip.formulations.routes.pricing.timed.legs import Arcs, Legs
from instances.runtime.jit import I64, Structs

_MOST_LEVELS = 40
_MOST_SPARE_LEVELS = 24
# The neighbours that a path remembers, and the most ticks in a day. Finer ticks gain more than more neighbours do.
_RESOLUTIONS = ((2, 750), (2, 1500), (2, 3000), (2, 6000), (3, 6000), (4, 6000))
_MOST_ENTRIES = 80_000_000  # over all fleets
_REFINE_AT = 1.5  # times the table's own work, in the labelling that it guides


class TableSize(NamedTuple):
    """The resolution of a table. `CostToGo` describes the fields."""

    shape: tuple[int, int, int, int]
    levels: I64  # by node
    levels_per_load: float
    spare_levels: int
    tick_bits: int


def table_sizes(limits: LabelLimits, day_s: int, n_fleets: int, memory_left: int) -> list[TableSize]:
    """Return the tables that there is room for, coarsest first. There are none if too many customers are light."""
    levels_per_load = min(1.0, _MOST_LEVELS / max(1, limits.capacity))
    levels = (limits.weight * levels_per_load).astype(np.int64)
    is_light = levels[:-1] == 0
    spare_levels = int(np.count_nonzero(is_light))
    if spare_levels > _MOST_SPARE_LEVELS:
        return []
    levels[:-1][is_light] = 1  # the programme goes from level to level, so each visit must take one
    n_levels = int(limits.capacity * levels_per_load + 1e-9) + spare_levels + 1
    sizes = []
    for neighbours, most_ticks in _RESOLUTIONS:
        tick_bits = max(0, math.ceil(math.log2((day_s + 1) / most_ticks)))
        shape = n_levels, len(levels), 1 << neighbours, (day_s >> tick_bits) + 1
        if math.prod(shape) * n_fleets <= min(_MOST_ENTRIES, max(memory_left, 2**27) // 16):
            sizes.append(TableSize(shape, levels, levels_per_load, spare_levels, tick_bits))
    return sizes


class CostToGoBuilder:
    """Holds the table's arrays from one pricing to the next, so each filling overwrites the last."""

    _table: CostToGo
    _size: TableSize
    _rides: Structs
    _filled_for: object

    def __init__(self, legs: Legs, sizes: list[TableSize]) -> None:
        self._legs, self._finer = legs, sizes[1:]
        self._work = 0  # of the last filling
        self._allocate(sizes[0])

    def filled(
        self, arcs: Arcs, returning: Structs, ng: Neighbourhoods, cost_weight: float, work_limit: WorkLimit
    ) -> CostToGo:
        """Return the table for the routes along these arcs, with these tolls at their end. It may be the last one."""
        key = (cost_weight, *(array.tobytes() for array in (arcs.first, arcs.target, arcs.dual, returning, ng.bit)))
        if key == self._filled_for:
            return self._table
        self._filled_for, work_before = None, work_limit.used
        legs = self._legs._replace(per_second=self._legs.per_second if cost_weight else 0, returning=returning)
        n_levels, n_nodes, n_states, n_ticks = self._table.entries.shape
        self._table = table = self._table._replace(unit=unit_for(legs, arcs, n_levels))
        fill_depot(legs, table)

        threads = max(1, min(work_limit.threads, self._work // n_levels // LEAST_WORK_FOR_A_THREAD))
        shares = [np.arange(thread, n_nodes - 1, threads) for thread in range(threads)]
        scratches = [
            Scratch(self._size.levels, self._rides, np.empty(n_ticks, np.int32), np.empty(n_states, np.int64))
            for _ in shares
        ]
        for level in range(n_levels):
            tasks = [
                functools.partial(fill_level, legs, arcs, ng, cost_weight, scratch, table, level, customers)
                for scratch, customers in zip(scratches, shares, strict=True)
            ]
            work_limit.spend(sum(side_by_side(tasks, threads)))
        self._filled_for, self._work = key, work_limit.used - work_before
        return table

    def refine_if_it_pays(self, labelling_work: int) -> None:
        """Go on to the next finer table, if the labelling that the last one guided took much longer than it."""
        if self._finer and labelling_work > _REFINE_AT * self._work:
            self._allocate(self._finer.pop(0))

    def _allocate(self, size: TableSize) -> None:
        self._size, self._filled_for = size, None
        self._table = CostToGo(
            entries=np.empty(size.shape, np.int32),
            at_best_time=np.empty(size.shape[:3]),
            unit=1.0,
            tick_bits=size.tick_bits,
            levels_per_load=size.levels_per_load,
            spare_levels=size.spare_levels,
        )
        self._rides = rides_in_ticks(self._legs, size.tick_bits)
