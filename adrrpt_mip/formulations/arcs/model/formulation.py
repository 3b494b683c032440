"""F-ADRRPT in SCIP: each arc formulation adds a layer to the one before."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pyscipopt import ExprCons, Variable

from adrrpt_mip.formulations.arcs.model.fleet_layer import FleetLayer
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.robot_layer import RobotLayer
from adrrpt_mip.formulations.arcs.model.timed_layer import TimedLayer
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from adrrpt_mip.formulations.arcs.model.writer import Assignment, ModelWriter
from adrrpt_mip.formulations.scip.model import Scip
from instances.network.plans import Tour, driven
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget

UserSeparator = Callable[[Callable[[Variable], float]], Iterable[ExprCons] | ExprCons | None]


class Formulation:
    """Writes a formulation into an empty model. Raises OutOfBudgetError if the budget ends first.

    Attributes
    ----------
    fleet_layer, robot_layer, timed_layer
        `two-index` has the first, `three-index` the first two, and `time-expanded` all three. The others are None.
    n_variables, n_rows
        The number of variables and of rows in these layers. Any more that the model has are the user's.
    user_separators
        Those that `on_model` has added, by name.
    has_users_plugins
        Whether it has added a plugin of SCIP's that can cut, which no copy of the model has.
    """

    def __init__(self, scip: Scip, name: str, graph: Multigraph, budget: Budget) -> None:
        self.scip, self.name, self.graph = scip, name, graph
        self.index = VariableIndex(graph)
        writer = ModelWriter(scip, budget)
        self.fleet_layer = FleetLayer(writer, graph, self.index)
        self.robot_layer: RobotLayer | None = None
        self.timed_layer: TimedLayer | None = None
        if name != "two-index":
            self.robot_layer = RobotLayer(writer, graph, self.fleet_layer)
            if name == "time-expanded":
                self.timed_layer = TimedLayer(writer, graph, self.fleet_layer, self.robot_layer)
        self.n_variables: int = scip.getNVars()
        self.n_rows: int = scip.getNConss()
        self.user_separators: dict[str, UserSeparator] = {}
        self.has_users_plugins = False

    def solution(self, tours: Sequence[Tour], scheduler: Scheduler) -> Any:
        """Return a plan as a solution of the original problem: its cheapest arcs, and charges for the rest of its cost.

        The user's own variables are left at 0.
        """
        solution = self.scip.createOrigSol()
        for variable, value in self._assign(driven(self.graph.network, tours), scheduler):
            self.scip.setSolVal(solution, variable, value)
        return solution

    def _assign(self, tours: Sequence[Tour], scheduler: Scheduler) -> Assignment:
        paths = [self.graph.cheapest_path(tour) for tour in tours]
        values = self.index.values_of_plan(tours, paths, scheduler)
        yield from zip(self.fleet_layer.variables[values != 0], values[values != 0].tolist(), strict=True)
        for tour, path in zip(tours, paths, strict=True):
            if self.robot_layer is not None:
                yield from self.robot_layer.assign(tour, path)
            if self.timed_layer is not None:
                yield from self.timed_layer.assign(tour, scheduler.route(tour))
