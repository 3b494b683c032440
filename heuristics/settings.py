"""What the user may choose about a heuristic run."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self, get_args

from instances.runtime.errors import InputError

Method = Literal["drp-plus", "drp", "rdr", "ci", "si"]
Initial = Literal["ci", "si"]
Repair = Literal["single", "multi"]
Destroy = Callable[[Any, Any], Any] | Literal["strings"]

_MOST_LEVELS = 1000


@dataclass(frozen=True)
class HeuristicSettings:
    """A heuristic, when it stops, and the parameters of section 5.2 of the paper.

    Parameters
    ----------
    method
        `ci` and `si` only build a first plan. `drp` and `rdr` are the paper's searches, and `drp-plus` is ours.
    initial
        How a search builds its first plan, unless it is given one.
    repair
        Whether `drp` and `rdr` repair once, or `m` times in random orders.
    iterations
        Stop after this many destroy-and-repair steps; under `drp-plus`, on each thread.
    stall
        Stop after this many steps without a better plan. "auto" picks a short run from the instance's size.
    k
        The number of clusters. By default a tenth of the customers from 100 up, and 3 in 50 below that.
    beta
        A cluster is adjacent to those within `beta` times the distance to its closest one.
    gamma
        The share by which diversification lengthens or shortens each distance.
    h_max
        The number of neighbourhood levels.
    n_h
        For each level, the customers taken from each adjacent cluster. By default 1, 2, ..., `h_max`.
    mu
        The customers whose routes `rdr` destroys. By default the customers divided by `k`.
    m
        The orders that a multi-start repair tries.
    destroy
        The only destroy operator of `drp-plus`: a function from a `SolutionView` and a random generator to the
        customers to remove, or "strings" for our string removal under the same conditions.
    """

    method: Method = "drp-plus"
    initial: Initial = "ci"
    repair: Repair = "single"
    iterations: int | None = None
    stall: int | Literal["auto"] | None = None
    k: int | None = None
    beta: float = 1.5
    gamma: float = 0.1
    h_max: int = 3
    n_h: tuple[int, ...] | None = None
    mu: int | None = None
    m: int = 50
    destroy: Destroy | None = None

    def __post_init__(self) -> None:
        for name, choices in (("method", Method), ("initial", Initial), ("repair", Repair)):
            if getattr(self, name) not in get_args(choices):
                raise InputError(f"{name}: {getattr(self, name)!r} is not one of {', '.join(get_args(choices))}")
        for name, least in (("iterations", 0), ("stall", 1), ("k", 1), ("mu", 1)):
            value = getattr(self, name)
            if value is not None and (name, value) != ("stall", "auto"):
                _require_whole(name, value, least)
        _require_whole("h_max", self.h_max, 1)
        _require_whole("m", self.m, 1)
        if self.h_max > _MOST_LEVELS:
            raise InputError(f"h_max: {self.h_max} is over the limit of {_MOST_LEVELS}")
        if not (_is_number(self.beta) and 1 <= self.beta < float("inf")):
            raise InputError(f"beta: must be a number of at least 1, not {self.beta!r}")
        if not (_is_number(self.gamma) and 0 <= self.gamma <= 1):
            raise InputError(f"gamma: must be a number from 0 to 1, not {self.gamma!r}")
        if self.n_h is not None:
            self._check_levels(self.n_h)
            object.__setattr__(self, "n_h", tuple(self.n_h))
        if self.destroy is not None:
            self._check_destroy(self.destroy)

    def _check_destroy(self, destroy: object) -> None:
        if not (callable(destroy) or (isinstance(destroy, str) and destroy == "strings")):
            raise InputError(
                f"destroy: must be a function of a solution and a generator, or 'strings', not {destroy!r}"
            )
        if self.method != "drp-plus":
            raise InputError(f"destroy: only drp-plus takes this, and {self.method} does not")

    def _check_levels(self, n_h: Any) -> None:
        if not isinstance(n_h, tuple | list) or len(n_h) != self.h_max:
            raise InputError(f"n_h: must list one number for each of the h_max = {self.h_max} levels, not {n_h!r}")
        for size in n_h:
            _require_whole("n_h", size, 0)
        if any(later < earlier for earlier, later in itertools.pairwise(n_h)):
            raise InputError(f"n_h: a level cannot be smaller than the one before it, as in {n_h!r}")

    @classmethod
    def for_warm_start(cls, method: Method = "drp-plus", **others: Any) -> Self:
        """Return settings for a short run that ends by its count of steps, and so can be repeated."""
        return cls(method=method, **{"stall": "auto", **others})

    @property
    def destroy_name(self) -> str | None:
        """The name of `destroy`."""
        if not callable(self.destroy):
            return self.destroy
        function = getattr(self.destroy, "func", self.destroy)  # of a functools.partial
        return getattr(function, "__name__", type(function).__name__)

    @property
    def label(self) -> str:
        """What a result calls this heuristic. With one destroy operator it is not the whole of `drp-plus`."""
        return self.method if self.destroy is None else f"{self.method} with {self.destroy_name}"

    @property
    def level_sizes(self) -> tuple[int, ...]:
        """n_1 to n_h_max."""
        return self.n_h or tuple(range(1, self.h_max + 1))

    def cluster_count(self, customers: int) -> int:
        """Return k for an instance of this many customers."""
        default = round(customers / 10 if customers >= 100 else customers * 3 / 50)
        return max(1, min(self.k or default, customers))

    def destroy_size(self, customers: int) -> int:
        """Return mu for an instance of this many customers."""
        return min(self.mu or round(customers / self.cluster_count(customers)), customers)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: must be a whole number of at least {least}, not {value!r}")
