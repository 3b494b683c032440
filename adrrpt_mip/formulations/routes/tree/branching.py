"""Strong branching in phases: each looks harder at fewer candidates."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.robot_rows import robot_columns
from adrrpt_mip.formulations.routes.master.rows import FlowRow
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.side_by_side import side_by_side
from adrrpt_mip.formulations.routes.tree.arc_sums import ArcSum, ArcSums
from instances.network.network import Network

_MOST_CANDIDATES, _BATCH, _FINALISTS = 120, 12, 4
_SHORT_PROBE, _LONG_PROBE = 30, 250  # pivots
_SHARE_A_LEVEL, _MOST_LEVELS = 0.06, 6  # of the node's own work, for each level that the tree below it may have
_LEAST_GAIN = 1e-4  # of the gap: a side that gains nothing does not make the other side's gain worthless
_LEAST_ROWS_FOR_THREADS = 200
_PART_OF_A_ROBOT = 1e-5


class _Trial(NamedTuple):
    """A candidate, and the shares of the gap that its two sides were seen to close."""

    candidate: ArcSum
    down: float
    up: float

    @property
    def score(self) -> float:
        return self.down * self.up

    @property
    def levels(self) -> float:
        """About how many such branchings would close the gap."""
        return 1 / math.sqrt(self.score)


class Brancher:
    """Chooses the sum on which a node is split. All workers share one, and so its pseudo-costs."""

    def __init__(self, network: Network) -> None:
        self._network, self._sums = network, ArcSums(network)
        self._pseudo_costs: dict[ArcSum, tuple[float, float]] = {}  # the LP's rise for a unit down and a unit up

    def split_on_robots(self, master: MasterLp) -> tuple[FlowRow, ...]:
        """Return two rows on the robots of a fleet that has a price, if the LP pays for a part of one; or else none."""
        fleets, (columns, values) = self._network.fleets, master.support()
        used = np.bincount(columns.fleet, values, self._network.n_carriers)[: self._network.courier]
        used[list(master.robots)] = list(master.robots.values())
        apart = np.abs(used - used.round())
        at_stake = (fleets.route_cost + fleets.robot_cost) * apart * (apart > _PART_OF_A_ROBOT)
        if not at_stake.any():
            return ()
        fleet = int(at_stake.argmax())
        limits = [row for row in robot_columns(master.rows).rows if row.fleet == fleet]
        return _sides(limits[0] if limits else self._sums.row(ArcSum("routes", fleet)), used[fleet])

    def is_whole_in_arcs(self, master: MasterLp) -> bool:
        """Return whether the LP's solution has one set of orders, if perhaps at several times each."""
        return not self._sums.fractional(*master.support())

    def split(self, master: MasterLp, cutoff: float, work_limit: WorkLimit, node_work: int) -> tuple[FlowRow, ...]:
        """Return two rows of which every plan keeps one and, unless it is a plan, the LP's solution neither.

        Rounding errors can keep a node open whose LP's solution is a plan. That node is split on one of the plan's
        arcs. There are no rows only once all of those are forced, so that the node holds no other plan.
        """
        columns, values = master.support()
        fractional = self._sums.fractional(columns, values)
        if not fractional:
            return self._split_on_an_arc_of(columns, master)
        gap = max(min(cutoff - master.value, max(master.value, 1.0)), 1e-6)
        probe = functools.partial(self._probe, master, fractional, gap, work_limit)

        candidates, work_before = self._candidates(fractional), work_limit.used
        trials: list[_Trial] = []
        for first in range(0, len(candidates), _BATCH):
            trials += probe(candidates[first : first + _BATCH], _SHORT_PROBE)
            trials.sort(key=lambda trial: -trial.score)
            if work_limit.used - work_before > _SHARE_A_LEVEL * min(trials[0].levels, _MOST_LEVELS) * node_work:
                break
        for trial in trials:
            self._learn(trial, fractional[trial.candidate] % 1, gap)
        finalists = [trial.candidate for trial in trials[: min(_FINALISTS, 1 + len(trials) // _BATCH)]]
        best = max(probe(finalists, _LONG_PROBE), key=lambda trial: trial.score).candidate
        return _sides(self._sums.row(best), fractional[best])

    def _candidates(self, fractional: dict[ArcSum, float]) -> list[ArcSum]:
        """Take in turn the best by pseudo-costs, and the most promising clusters and other sums that have none."""

        def promise(candidate: ArcSum) -> float:
            fraction = fractional[candidate] % 1
            costs = self._pseudo_costs.get(candidate)
            return fraction * (1 - fraction) * (self._sums.length(candidate) if costs is None else math.prod(costs))

        known: list[ArcSum] = []
        clusters: list[ArcSum] = []
        others: list[ArcSum] = []
        for candidate in sorted(fractional, key=promise, reverse=True):
            if candidate in self._pseudo_costs and candidate.kind != "routes":
                known.append(candidate)
            else:
                (clusters if candidate.is_of_a_cluster else others).append(candidate)
        others.sort(key=lambda candidate: candidate.kind != "routes")
        in_turn = itertools.chain.from_iterable(itertools.zip_longest(others, known[::2], clusters, known[1::2]))
        return [candidate for candidate in in_turn if candidate is not None][:_MOST_CANDIDATES]

    def _probe(
        self,
        master: MasterLp,
        fractional: dict[ArcSum, float],
        gap: float,
        work_limit: WorkLimit,
        candidates: Sequence[ArcSum],
        pivots: int,
    ) -> list[_Trial]:
        """Estimate both sides of each candidate over the columns at hand."""
        rows = [self._sums.row(candidate) for candidate in candidates]
        probes = master.probing(rows)

        def rise(number: int, side: FlowRow) -> tuple[float, int]:
            work_limit.budget.check()
            return probes.rise(number, side.lower, side.upper, pivots=pivots, enough=gap)

        tasks = [
            functools.partial(rise, number, side)
            for number, row in enumerate(rows)
            for side in _sides(row, fractional[candidates[number]])
        ]
        outcomes = side_by_side(tasks, work_limit.threads if len(master.duals) >= _LEAST_ROWS_FOR_THREADS else 1)
        work_limit.used += sum(work for _, work in outcomes)
        gains = [max(rise / gap, _LEAST_GAIN) for rise, _ in outcomes]
        return list(map(_Trial, candidates, gains[::2], gains[1::2]))

    def _learn(self, trial: _Trial, fraction: float, gap: float) -> None:
        """Each new observation counts as much as all before it, for the nodes change."""
        down, up = trial.down * gap / fraction, trial.up * gap / (1 - fraction)
        old_down, old_up = self._pseudo_costs.get(trial.candidate, (down, up))
        self._pseudo_costs[trial.candidate] = (old_down + down) / 2, (old_up + up) / 2

    def _split_on_an_arc_of(self, plan: Columns, master: MasterLp) -> tuple[FlowRow, ...]:
        forced = [row for row in master.rows if isinstance(row, FlowRow) and row.lower >= 1]
        route, tails, heads = plan.arcs(master.n_customers)
        for fleet, tail, head in zip(plan.fleet[route].tolist(), tails.tolist(), heads.tolist(), strict=True):
            row = self._sums.row(ArcSum("arc", fleet, tail, head))
            if not any(other.fleet == fleet and np.array_equal(other.node_sets, row.node_sets) for other in forced):
                return _sides(row, 0.5)
        return ()


def _sides(row: FlowRow, value: float) -> tuple[FlowRow, FlowRow]:
    return replace(row, upper=math.floor(value)), replace(row, lower=math.floor(value) + 1)
