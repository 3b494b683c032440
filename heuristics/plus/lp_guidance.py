"""What an LP over routes suggests to drp-plus: which tours to rebuild together, and where to start them from.

The LP sees the whole plan at once: how many routes serve each area, and where they part. Annealing seldom changes that,
but quickly mends the details that rounding gets wrong.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.network.plans import Tour, flatten
from instances.runtime.jit import F64, I32, I64

_MOST_NOISE = 2.0  # a factor on values, so that one solution gives many different starts
_KEPT_SHARES = (1.0, 0.75, 0.5)  # of a tour's customers: whole tours are taken first, and then what is left of others


class LpSolution(NamedTuple):
    """The tours that have a positive value. Each visits nobody twice, but need not be drivable."""

    tours: Sequence[Tour]
    values: F64


def rounded(lp: LpSolution, customers: I64, robots: I64, rng: np.random.Generator) -> tuple[list[Tour], I32]:
    """Return disjoint tours through some of these customers, and the other customers in a random order."""
    left, robots_left = set(customers.tolist()), robots.copy()
    fullest_first = np.argsort(-lp.values * rng.uniform(1, _MOST_NOISE, len(lp.tours)), kind="stable")
    candidates = [lp.tours[k] for k in fullest_first.tolist()]
    tours = []
    for share in _KEPT_SHARES:
        for fleet, order, _ in candidates:
            kept = tuple(filter(left.__contains__, order))
            if robots_left[fleet] and len(kept) >= share * len(order):
                tours.append(Tour(fleet, kept))
                left.difference_update(kept)
                robots_left[fleet] -= 1
    return tours, rng.permutation(sorted(left)).astype(np.int32)


def pick_entangled_tours(lp: LpSolution, plan: Sequence[Tour], size: int, rng: np.random.Generator) -> list[Tour]:
    """Return tours of a whole plan with about `size` customers, whom the LP's tours seldom mix with any others."""
    mixing = _mixing(lp, plan)
    disputed = mixing.sum(axis=1) - mixing.diagonal() + 1e-3
    picked = [int(rng.choice(len(plan), p=disputed / disputed.sum()))]
    while sum(len(plan[k].customers) for k in picked) < size and len(picked) < len(plan):
        pull = (mixing[picked].sum(axis=0) + 1e-6) * rng.uniform(1, _MOST_NOISE, len(plan))
        pull[picked] = -1
        picked.append(int(pull.argmax()))
    return [plan[k] for k in picked]


def _mixing(lp: LpSolution, plan: Sequence[Tour]) -> F64:
    """Return for each two tours of the plan how much of the LP's solution serves customers of both."""
    _, first, customers = flatten(plan)
    tour_of = np.repeat(np.arange(len(plan)), np.diff(first))[np.argsort(customers)]
    _, first, customers = flatten(lp.tours)
    sizes = np.diff(first)
    column = np.repeat(np.arange(len(sizes)), sizes)
    shares = np.zeros((len(sizes), len(plan)))
    np.add.at(shares, (column, tour_of[customers]), 1 / sizes[column])
    return np.asarray(np.einsum("ra,rb->ab", shares * lp.values[:, None], shares))
