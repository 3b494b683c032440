"""The measures and tests of a computational study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

TIME_SHIFT_S = 1.0
NODE_SHIFT = 100.0

_MOST_FOR_AN_EXACT_TEST = 300  # pairs; the work grows with their cube


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """Return exp(mean(log(value + shift))) - shift over the values that are known."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    return float(shift * np.expm1(np.log1p(known / shift).mean())) if known.size else np.nan


def primal_integral(plans: Sequence[tuple[float, int]], best: float, horizon_s: float) -> float:
    """Return the integral of (cost - best) / cost from 0 to the horizon, with 1 before the first plan.

    `plans` are (time, cost) in order of time.
    """
    times = np.minimum([0.0, *(time for time, _ in plans), horizon_s], horizon_s)
    gaps = [1.0, *((cost - best) / max(cost, 1) for _, cost in plans)]
    return float(np.diff(times) @ gaps)


def wilcoxon_p(differences: ArrayLike) -> float:
    """Return the two-sided p-value of Wilcoxon's signed-rank test. Pairs that tie are left out.

    Differences of equal size share their mean rank. For those SciPy either tries every choice of signs, which takes
    seconds at 13 pairs, or takes the normal approximation, which is poor for so few.
    """
    untied = np.asarray(differences, float)
    untied = untied[untied != 0]
    if untied.size > _MOST_FOR_AN_EXACT_TEST:
        from scipy.stats import wilcoxon

        return float(wilcoxon(untied).pvalue)
    ranks = (2 * pd.Series(np.abs(untied)).rank()).to_numpy(int)  # doubled, so that mean ranks are whole
    observed = min(ranks[untied > 0].sum(), ranks[untied < 0].sum())
    chances = np.zeros(observed + 1)  # of each sum of the positive ranks, when every sign is the toss of a coin
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Return p-values adjusted for their number by Holm's step-down method."""
    given = np.asarray(p_values, float)
    order = np.argsort(given)
    adjusted = np.empty_like(given)
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return adjusted.clip(max=1.0)
