"""The data of a result. Its frames, its summary and its file are made from these fields alone."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from adrrpt_mip.results.names import Names
from adrrpt_mip.results.robot_days import robot_days
from adrrpt_mip.results.units import unit_of
from instances.problem.checker import RouteFigures
from instances.problem.cost_model import Unit
from instances.problem.model import Objective
from instances.problem.plan import Route

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class TracePoint(NamedTuple):
    """Both bounds at a moment when one of them improved."""

    time_s: float
    cost_s: int | None
    bound_s: int | None
    source: str

    @property
    def cost(self) -> int | None:
        """The cost, in the result's unit."""
        return self.cost_s

    @property
    def bound(self) -> int | None:
        """The bound, in the result's unit."""
        return self.bound_s


class MoneyTracePoint(NamedTuple):
    """A `TracePoint` under `money`."""

    time_s: float
    cost_cents: int | None
    bound_cents: int | None
    source: str

    @property
    def cost(self) -> int | None:
        """The cost, in the result's unit."""
        return self.cost_cents

    @property
    def bound(self) -> int | None:
        """The bound, in the result's unit."""
        return self.bound_cents

    @property
    def cost_s(self) -> None:
        """None, as on the result."""

    @property
    def bound_s(self) -> None:
        """None, as on the result."""


AnyTracePoint = TracePoint | MoneyTracePoint
TRACE_POINTS: dict[Unit, type[AnyTracePoint]] = {"s": TracePoint, "cent": MoneyTracePoint}


@dataclass(frozen=True, repr=False)
class ResultFields:
    """The fields of `Result`, which describes them. Their order is the order of the keys in the result file."""

    instance: str
    objective: Objective
    status: Status
    cost_s: int | None = None
    bound_s: int | None = None
    routes: tuple[Route, ...] = ()
    figures: tuple[RouteFigures, ...] = ()
    stop_reason: str | None = None
    message: str | None = None
    notes: tuple[str, ...] = ()
    modified: bool = False
    formulation: str | None = None
    formulation_reason: str | None = None
    warm_start: dict[str, Any] | None = None
    root_bounds: dict[str, float] = field(default_factory=dict)
    nodes: int = 0
    time_s: float = 0.0
    phase_s: dict[str, float] = field(default_factory=dict)
    trace: tuple[AnyTracePoint, ...] = ()
    seed: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    statistics: dict[str, Any] = field(default_factory=dict)
    bound_source: str | None = None
    wall_s: float | None = None
    cpu_s: float | None = None
    cost_cents: int | None = None
    bound_cents: int | None = None
    skipped: tuple[str, ...] = ()
    bill_cents: dict[str, float] | None = None
    names: Names | None = None

    @property
    def unit(self) -> Unit:
        """What `cost` and `bound` count: "s", or "cent" under `money`."""
        return unit_of(self.objective)

    @property
    def cost(self) -> int | None:
        """The plan's cost, in `unit`; None without a plan."""
        return self.cost_s if self.unit == "s" else self.cost_cents

    @property
    def bound(self) -> int | None:
        """A lower bound on every plan's cost, in `unit`; None if there is none."""
        return self.bound_s if self.unit == "s" else self.bound_cents

    @property
    def robots(self) -> int:
        """The number of robots that drive."""
        return len(robot_days(self.routes))

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost; 0 at cost 0, and None if either is missing."""
        if self.cost is None or self.bound is None:
            return None
        return (self.cost - self.bound) / max(self.cost, 1)
