"""The first layer of every arc formulation: a variable for each arc of the multigraph."""

import numpy as np

from adrrpt_mip.formulations.arcs.model import constraints
from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from adrrpt_mip.formulations.arcs.model.wait_rows import pay_for_waits, wait_for_windows
from adrrpt_mip.formulations.arcs.model.writer import ModelWriter, Terms
from instances.network.network import Network
from instances.problem.cost_model import path_cost, total_cost
from instances.transit.rules import day_seconds, longest_walk_m


class FleetLayer:
    """The two-index model. It carries the objective (1) and the lazy rows of every formulation.

    Attributes
    ----------
    variables
        All of its variables, in the order of the `VariableIndex`.
    skips
        For each of the network's `skippable` customers: the variable that is 1 if they are left to a courier.
    """

    def __init__(self, writer: ModelWriter, graph: Multigraph, index: VariableIndex) -> None:
        network, arcs = graph.network, graph.arcs
        labels = (arcs.owner, arcs.tail, arcs.head, np.arange(arcs.size))
        x = writer.variables("leg", labels, cost=graph.objective, priority=1)
        edges = writer.variables("edge", index.edge_ends, priority=2)
        self.charges = writer.variables("charge", [np.arange(index.n_charges)], cost=1, most=_dearest_route(network))
        waits = writer.variables("wait", [np.arange(index.n_waits)], most=day_seconds(network.rules), whole=False)
        skippable = network.skippable
        self.skips = writer.variables("skip", [skippable], cost=network.nodes.skip_cost[skippable], priority=3)
        self.variables = np.concatenate([x, edges, self.charges, waits, self.skips])
        self.layer = Layer("f", arcs, x, np.arange(len(network.fleets.count)))

        constraints.serve_once_2(writer, network, self.layer, Terms(skippable, self.skips))
        constraints.leave_depot_3(writer, network, self.layer, most=network.fleets.count)
        constraints.balance_flow_4(writer, self.layer)
        summed = Terms(index.edge_of_inner, x[index.inner_arcs])
        writer.rows("edge", summed, Terms(np.arange(len(edges)), edges, -1), least=0, most=0)
        if index.n_waits and graph.times is not None:
            wait_for_windows(writer, network, self.layer, graph.times, waits)
            pay_for_waits(writer, network, self.layer, graph.times, waits, self.charges)
        writer.scip.setObjIntegral()


def _dearest_route(network: Network) -> int:
    """Return an upper bound on the cost of any tour, and so on its charge.

    At worst a robot is out and in motion all day. Rides may take no time, so the day does not limit their number. But
    a cheapest journey does not board at the same call twice, and a route has one leg more than it has customers.
    """
    seconds = int(network.fleets.day_s.max(initial=0))
    metres = longest_walk_m(network.rules, seconds)
    rides = (network.n_customers + 1) * len(network.timetable.boarding_call)
    return int(total_cost(network.rates, seconds, path_cost(network.rates, seconds, metres, rides)))
