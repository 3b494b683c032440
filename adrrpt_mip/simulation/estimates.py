"""Estimates with 95% confidence intervals. Days are independent, and what happens within one is not."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from adrrpt_mip.simulation.figures import Estimate, Quantile, Share
from instances.runtime.jit import I64

_TAIL = 0.025
_Z = NormalDist().inv_cdf(1 - _TAIL)


def share_of(counts: I64 | NDArray[np.bool_], out_of: int) -> Share:
    """Return the share of the `out_of` cases of a day that count, from the count of each day.

    The interval is Wilson's, at the number of independent cases that would vary as much as the days do. Days that are
    all alike say nothing of that, and count as one case each.
    """
    days, value = len(counts), int(counts.sum()) / (len(counts) * out_of)
    variance = float(np.var(counts, ddof=1)) / out_of**2 if days > 1 else 0.0
    cases = days * min(max(value * (1 - value) / variance, 1), out_of) if variance else days
    centre = (cases * value + _Z**2 / 2) / (cases + _Z**2)
    radius = _Z * math.sqrt(cases * value * (1 - value) + _Z**2 / 4) / (cases + _Z**2)
    low, high = max(0.0, min(value, centre - radius)), min(1.0, max(value, centre + radius))
    return Share(value=value, low=low, high=high, out_of=out_of)


def mean_of(values: I64) -> Estimate:
    """Return the mean, with Student's interval. One day gives none."""
    from scipy.special import stdtrit

    days, mean = len(values), float(values.mean())
    if days == 1:
        return Estimate(value=mean, low=None, high=None)
    radius = float(stdtrit(days - 1, 1 - _TAIL) * values.std(ddof=1)) / math.sqrt(days)
    return Estimate(value=mean, low=mean - radius, high=mean + radius)


def quantile(values: I64, level: float) -> int:
    """Return the least of the values that at least this share of them does not exceed."""
    return int(np.quantile(values, level, method="inverted_cdf"))


def quantile_of(values: I64, level: float) -> Quantile:
    """Return a quantile between two order statistics, which holds for any distribution.

    The number of days below the true quantile is binomial. An end that so few days cannot give is None.
    """
    from scipy.special import bdtr

    ordered, days = np.sort(values), len(values)
    at_most = bdtr(np.arange(days + 1), days, level)
    low, high = int(np.searchsorted(at_most, _TAIL, "right")) - 1, int(np.searchsorted(at_most, 1 - _TAIL))
    return Quantile(
        level=level,
        value=quantile(values, level),
        low=int(ordered[low]) if low >= 0 else None,
        high=int(ordered[high]) if high < days else None,
    )
