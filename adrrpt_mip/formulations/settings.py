"""The choices behind an exact solve. Importing this loads neither SCIP nor a kernel."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from instances.runtime.errors import InputError

ARC_FORMULATIONS = ("time-expanded", "three-index", "two-index")
FORMULATIONS = ("auto", *ARC_FORMULATIONS, "routes")
CUT_FAMILIES = ("components", "shrinking", "greedy", "min-cut", "battery", "flow", "windows", "subset-row")


@dataclass(frozen=True)
class ModelSettings:
    """How to build and search a model.

    Attributes
    ----------
    formulation
        One of FORMULATIONS.
    root_only
        Stop after the root node.
    node_limit
        The most branch-and-bound nodes; None for no limit.
    seed
        Seeds every random choice, SCIP's among them.
    threads
        With two or more, `routes` runs drp-plus concurrently with its search.
    cuts
        The families that are separated at fractional points. Integer points are always checked in full. Only the arc
        formulations use "flow" and "windows", and only `routes` uses "subset-row".
    scip_params
        SCIP's parameters by name, set after ours.
    on_model
        Called with the `ArcModel` once it is built, before the solve.
    as_printed
        Solve (1)-(8) on the time-expanded graph as the paper prints them, for a bound only.
    """

    formulation: str = "auto"
    root_only: bool = False
    node_limit: int | None = None
    seed: int = 0
    threads: int = 1
    cuts: Collection[str] = CUT_FAMILIES
    scip_params: Mapping[str, bool | int | float | str] = field(default_factory=dict)
    on_model: Callable[[Any], object] | None = None
    as_printed: bool = False

    def __post_init__(self) -> None:
        if self.formulation not in FORMULATIONS:
            raise InputError(f"formulation: {self.formulation!r} is none of {', '.join(FORMULATIONS)}")
        _require_whole("seed", self.seed, 0)
        _require_whole("threads", self.threads, 1)
        if self.node_limit is not None:
            _require_whole("node_limit", self.node_limit, 1)
        cuts = [self.cuts] if isinstance(self.cuts, str) else list(self.cuts)
        for family in cuts:
            if family not in CUT_FAMILIES:
                raise InputError(f"cuts: {family!r} is none of {', '.join(CUT_FAMILIES)}")
        object.__setattr__(self, "cuts", tuple(family for family in CUT_FAMILIES if family in cuts))
        if not isinstance(self.scip_params, Mapping):
            raise InputError("scip_params: must map the names of SCIP's parameters to values")
        if self.on_model is not None and not callable(self.on_model):
            raise InputError("on_model: must be a function that takes the model")
        if self.on_model is not None and self.formulation == "routes":
            raise InputError(f"on_model: needs an arc formulation ({', '.join(ARC_FORMULATIONS)}), not routes")
        if self.as_printed and self.formulation not in ("auto", "time-expanded"):
            raise InputError(f"as_printed: the printed model is on the time-expanded graph, not {self.formulation}")
        if self.as_printed and self.on_model is not None:
            raise InputError("as_printed: the printed model cannot be changed, so it takes no on_model")


def _require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: must be a whole number of at least {least}, not {value!r}")
