"""How much longer walks and services take on each day, and how much more energy a metre takes."""

import math
from typing import Literal, get_args

import numpy as np

from adrrpt_mip.simulation.assumptions import Assumptions, Factor
from instances.runtime.jit import F64

Kind = Literal["walking", "service", "battery"]

_LEAST_MEAN = 0.1  # to which much noise can take a mean that is below 1


def lognormal_sigma(mean: float, spread: float) -> float:
    """Return the standard deviation of the logarithm of a lognormal variable with this mean and standard deviation."""
    return math.sqrt(2 * math.log(math.hypot(mean, spread)) - 2 * math.log(mean)) if mean > 0 else 0.0


class Factors:
    """Draws a factor for every day. Each customer has streams of their own, so two plans share what they can."""

    def __init__(self, assumptions: Assumptions, days: int, seed: int) -> None:
        self._assumptions, self._days, self._seed = assumptions, days, seed
        self._of_the_day = {kind: self._normals(kind, 0) for kind in get_args(Kind)}

    def draw(self, kind: Kind, number: int) -> F64:
        """Return by day the factor of the leg, service or route of this number, which is 0 or more."""
        factor: Factor = getattr(self._assumptions, kind)
        noise = self._assumptions.noise
        mean = max(1 + noise * (factor.mean - 1), _LEAST_MEAN)
        sigma = lognormal_sigma(mean, noise * factor.spread)
        shared, own = self._of_the_day[kind], self._normals(kind, 1 + number)
        normal = math.sqrt(factor.shared) * shared + math.sqrt(1 - factor.shared) * own
        return mean * np.exp(sigma * (normal - sigma / 2))

    def _normals(self, kind: Kind, stream: int) -> F64:
        return np.random.default_rng([self._seed, get_args(Kind).index(kind), stream]).standard_normal(self._days)
