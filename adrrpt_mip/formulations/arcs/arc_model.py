"""The model as a researcher's hook sees it."""

import functools
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Expr, Model, quicksum

from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.formulation import Formulation, UserSeparator
from adrrpt_mip.formulations.settings import CUT_FAMILIES
from instances.network.expanded import ExpandedGraph
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class ArcModel:
    """The model that `on_model` is handed, before the solve. It is freed when the solve ends.

    Add rows, variables, parameters and plugins to `scip` as you like, but leave the objective as it is.

    Attributes
    ----------
    formulation : str
    """

    def __init__(self, built: Formulation) -> None:
        self.formulation = built.name
        self._built, self._network = built, built.graph.network

    @property
    def scip(self) -> Model:
        """The PySCIPOpt model."""
        self._refuse_if_freed()
        return self._built.scip

    @functools.cached_property
    def legs(self) -> "pd.DataFrame":
        """The variables of every formulation: one for each fleet and each link that it can use.

        Columns: `fleet`, `origin`, `destination`, `cost_s`, `metres` and `variable`. Under `money`, `cost_cents` takes
        the place of `cost_s`. It is not rounded, and leaves out the service and the robot.
        """
        layer = self._built.fleet_layer.layer
        return self._table(layer, self._network.node_ids, self._costs_of_links(layer))

    @functools.cached_property
    def arcs(self) -> "pd.DataFrame":
        """The formulation's own variables x. Under `two-index` they are `legs`.

        Otherwise a column `robot` holds the id of the farthest customer that the robot serves, which names it. Under
        `time-expanded` a node at a stop reads "board STOP at SECONDS" or "alight STOP at SECONDS", and `cost_s` is an
        arc's seconds in motion, whatever the objective.
        """
        robot_layer, timed_layer = self._built.robot_layer, self._built.timed_layer
        if robot_layer is None:
            return self.legs
        if timed_layer is None:
            layer = robot_layer.layer
            table = self._table(layer, self._network.node_ids, self._costs_of_links(layer))
        else:
            layer = timed_layer.layer
            table = self._table(layer, self._names_of_nodes(timed_layer.expanded), {"cost_s": layer.arcs.seconds})
        leaders = robot_layer.robots.leader[layer.arcs.owner]
        table.insert(1, "robot", np.array(self._network.node_ids, object)[leaders])
        return table

    def leg(self, origin: str, destination: str, fleet: str | None = None) -> Expr:
        """Return the expression that is 1 if a robot goes from one customer or depot straight on to another, else 0.

        Parameters
        ----------
        origin, destination
            Ids of customers or depots.
        fleet
            Count this fleet's robots only.
        """
        self._refuse_if_freed()
        fleet_ids = [each.id for each in self._network.instance.fleet]
        if fleet is not None and fleet not in fleet_ids:
            raise InputError(f"leg: there is no fleet {fleet!r}")
        for name in (origin, destination):
            if name not in self._network.node_ids:
                raise InputError(f"leg: there is no customer or depot {name!r}")
        tail, head = map(self._network.node_ids.index, (origin, destination))
        owners = [owner for owner, name in enumerate(fleet_ids) if fleet in (None, name)]
        arcs = [arc for owner in owners for arc in self._built.graph.between(owner, tail, head)]
        return cast(Expr, quicksum(self._built.fleet_layer.layer.x[arcs]))

    def skip(self, customer: str) -> Expr:
        """Return the expression that is 1 if the customer with this id is left to a courier, else 0."""
        self._refuse_if_freed()
        network = self._network
        if customer not in network.node_ids[: network.n_customers]:
            raise InputError(f"skip: there is no customer {customer!r}")
        return cast(
            Expr, quicksum(self._built.fleet_layer.skips[network.skippable == network.node_ids.index(customer)])
        )

    def add_separator(self, name: str, separate: UserSeparator) -> None:
        """Add lazy rows of your own. They are counted and timed under `name`.

        Parameters
        ----------
        separate
            Called at fractional and at integer points with `value`, a function from a variable to its value there.
            It returns linear constraints; those that the point violates are added, and reject it.
        """
        if name in (*CUT_FAMILIES, "lazy", *self._built.user_separators):
            raise InputError(f"add_separator: the name {name!r} is taken")
        if not callable(separate):
            raise InputError(f"add_separator: {name!r} needs a function")
        self._built.user_separators[name] = separate

    def _refuse_if_freed(self) -> None:
        if self._built.scip.freed:
            raise InputError("on_model: the model was freed when its solve ended; read the result instead")

    def _names_of_nodes(self, expanded: ExpandedGraph) -> list[str]:
        network = self._network
        names = list(network.node_ids)
        for node in range(network.n_nodes, expanded.n_nodes):
            event = "board" if node < expanded.first_alighting else "alight"
            stop = network.instance.stops[network.timetable.stops[expanded.stop[node]]].id
            names.append(f"{event} {stop} at {expanded.time[node]}")
        return names

    def _costs_of_links(self, layer: Layer) -> dict[str, ArrayLike]:
        rates, cost = self._network.rates, layer.arcs.cost
        return {"cost_s": cost} if rates.unit == "s" else {"cost_cents": cost * rates.unrounded(1)}

    def _table(self, layer: Layer, names: list[str], cost: dict[str, ArrayLike]) -> "pd.DataFrame":
        import pandas as pd

        self._refuse_if_freed()
        fleets = np.array([fleet.id for fleet in self._network.instance.fleet], object)
        nodes = np.array(names, object)
        arcs = layer.arcs
        return pd.DataFrame(
            {
                "fleet": fleets[layer.fleet[arcs.owner]],
                "origin": nodes[arcs.tail],
                "destination": nodes[arcs.head],
                **cost,
                "metres": arcs.metres,
                "variable": layer.x,
            }
        )
