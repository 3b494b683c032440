"""Estimates with 95% confidence intervals. Days are independent, and what happens within one is not."""

import math

import numpy as np
from numpy.typing import NDArray

from adrrpt_mip.simulation.figures import Estimate, Quantile, Share
from instances.runtime.jit import I64

_TAIL = 0.025


def share_of(counts: I64 | NDArray[np.bool_], out_of: int) -> Share:
    """Return the share of the `out_of` cases of a day that count, from the count of each day.

    The interval is Clopper and Pearson's, at the number of independent cases that would vary as much as the days do.
    Days that are all alike say nothing of that, and count as one case each. The interval also allows for a rare day on
    which all cases go one way, as when many robots need one run: a sample may well hold no such day.
    """
    from scipy.special import betaincinv

    days, value = len(counts), int(counts.sum()) / (len(counts) * out_of)
    variance = float(np.var(counts, ddof=1)) / out_of**2 if days > 1 else 0.0
    cases = days * min(max(value * (1 - value) / variance, 1), out_of) if variance else days
    counted, others = cases * value, cases * (1 - value)
    low = float(betaincinv(counted, others + 1, _TAIL)) if counted else 0.0
    high = float(betaincinv(counted + 1, others, 1 - _TAIL)) if others else 1.0
    unseen = 1 - _TAIL ** (1 / days)  # days as frequent as this would have been seen, but for a chance of _TAIL
    low, high = min(low, value * (1 - unseen)), max(high, value + (1 - value) * unseen)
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
