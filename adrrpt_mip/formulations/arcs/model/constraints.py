"""Constraints (2) to (6) of F-ADRRPT, over any arc list. (7) is lazy, and (8) is the variables' type."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adrrpt_mip.formulations.arcs.model.arc_list import ArcList
from adrrpt_mip.formulations.arcs.model.writer import ModelWriter, Terms, Variables
from instances.network.network import Network
from instances.network.plans import required_visits
from instances.runtime.jit import I64, Flags

_LARGEST_COEFFICIENT = 100_000  # rows with larger limits are scaled down to this


class Layer(NamedTuple):
    """An arc list with a variable for each arc. `name` begins the names of its rows, and `fleet` is by owner."""

    name: str
    arcs: ArcList
    x: Variables
    fleet: I64

    def terms(self, keys: I64, where: Flags, coefficients: ArrayLike = 1) -> Terms:
        """Return the terms of the arcs where a mask holds. Keys and coefficients are given for all arcs."""
        return Terms(keys[where], self.x[where], np.broadcast_to(coefficients, len(where))[where])


def serve_once_2(writer: ModelWriter, network: Network, layer: Layer, *skips: Terms) -> None:
    """(2): one arc enters each customer, unless they are skipped."""
    n, head = network.n_customers, layer.arcs.head
    visits = required_visits(n)
    entering = layer.terms(head, head < n)
    writer.rows(f"{layer.name}2_serve", entering, *skips, least=visits, most=visits, keys=np.arange(n))


def leave_depot_3(
    writer: ModelWriter, network: Network, layer: Layer, most: ArrayLike = 0, used: Variables | None = None
) -> None:
    """(3): each owner leaves its depot `most` times at most; or, given `used`, exactly when it is used."""
    arcs = layer.arcs
    leaving = layer.terms(arcs.owner, arcs.tail == network.fleets.depot[layer.fleet][arcs.owner])
    if used is None:
        writer.rows(f"{layer.name}3_depot", leaving, most=most)
    else:
        writer.rows(f"{layer.name}3_depot", leaving, Terms(np.arange(len(used)), used, -1), least=0, most=0)


def balance_flow_4(writer: ModelWriter, layer: Layer) -> None:
    """(4): an owner leaves each node as often as it enters."""
    arcs = layer.arcs
    n_nodes = 1 + max(arcs.tail.max(initial=0), arcs.head.max(initial=0))
    first = arcs.owner * n_nodes
    entering, leaving = Terms(first + arcs.head, layer.x), Terms(first + arcs.tail, layer.x, -1)
    writer.rows(f"{layer.name}4_flow", entering, leaving, least=0, most=0)


def keep_range_5(writer: ModelWriter, network: Network, layer: Layer, used: Variables | None = None) -> None:
    """(5): a robot's walks fit its battery."""
    _knapsacks(writer, f"{layer.name}5_range", layer, layer.arcs.metres, network.fleets.range_m[layer.fleet], used)


def keep_capacity_6(writer: ModelWriter, network: Network, layer: Layer, used: Variables | None = None) -> None:
    """(6): a robot's customers fit its compartments."""
    head = np.minimum(layer.arcs.head, network.n_nodes)  # all nodes at stops become one, which has no demand
    demand = np.append(network.nodes.demand, 0)[head]
    _knapsacks(writer, f"{layer.name}6_load", layer, demand, network.fleets.capacity[layer.fleet], used)


def _knapsacks(writer: ModelWriter, name: str, layer: Layer, weight: I64, limit: I64, used: Variables | None) -> None:
    """Limit the weight of each owner's arcs. An owner whose arcs all fit together needs no row."""
    owner = layer.arcs.owner
    binding = np.flatnonzero(np.bincount(owner, weight, len(limit)) > limit)
    scale = np.maximum(1, limit / _LARGEST_COEFFICIENT)
    taken = Terms(owner, layer.x, weight / scale[owner])
    if used is None:
        writer.rows(name, taken, most=limit / scale, keys=binding)
    else:
        writer.rows(name, taken, Terms(np.arange(len(used)), used, -limit / scale), most=0, keys=binding)
