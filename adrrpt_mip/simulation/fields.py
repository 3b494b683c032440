"""The fields of a simulation, which are the keys of its file. `Simulation` documents them."""

from typing import Any

from adrrpt_mip.simulation.assumptions import Assumptions
from adrrpt_mip.simulation.figures import ConnectionFigures, DeliveryFigures, Estimate, Quantile, RouteFigures, Share
from instances.problem.cost_model import Unit
from instances.problem.model import Objective
from instances.problem.validation import Record


class SimulationFields(Record):
    """The data of a `Simulation`."""

    instance: str
    plan: str
    objective: Objective
    unit: Unit
    planned_cost: int
    days: int
    seed: int
    assumptions: Assumptions
    replaced: dict[str, Any]
    notes: tuple[str, ...]
    in_window: Share | None
    punctual: Share | None
    missed_connections: Share | None
    late_returns: Share | None
    flat_batteries: Share | None
    stranded: Share | None
    cost_mean: Estimate
    cost_quantiles: tuple[Quantile, ...]
    connections: tuple[ConnectionFigures, ...]
    deliveries: tuple[DeliveryFigures, ...]
    routes: tuple[RouteFigures, ...]
    daily: dict[str, list[int]]

    def weakest_connections(self, most: int = 10) -> list[ConnectionFigures]:
        """Return the connections at which trouble most often began, the worst first."""
        missed = [each for each in self.connections if each.missed_first.value]
        return sorted(missed, key=lambda each: -each.missed_first.value)[:most]
