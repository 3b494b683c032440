"""The user's rows on metres. A link's metres are a least value, and a journey at another time may walk farther."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from adrrpt_mip.formulations.arcs.lazy.interface import LinearConstraint
from adrrpt_mip.formulations.arcs.lazy.user_separators import is_violated, returned_constraints
from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.formulation import Formulation

Leg = tuple[int, int]  # two nodes


class _Link(NamedTuple):
    variable: Any
    owner: tuple[str, int]  # a layer, and its fleet or robot
    leg: Leg
    metres: int


class _MetreRow(NamedTuple):
    row: LinearConstraint
    links: list[_Link]
    per_metre: float


class MetreRows:
    """The user's linear rows whose coefficients on links are the links' metres, or one multiple of them."""

    def __init__(self, built: Formulation) -> None:
        self._built, self._scip = built, built.scip
        layers = [part.layer for part in (built.fleet_layer, built.robot_layer) if part is not None]
        self._links = {link.variable.ptr(): link for layer in layers for link in _links_of(layer)}
        self._without_metres = [link for link in self._links.values() if not link.metres]
        self._n_with_metres = Counter(link.owner for link in self._links.values() if link.metres)
        self._written = list(filter(None, map(self._on_metres, self._users_linear_rows())))

    def hold(self, solution: Any, walked_m: Mapping[Leg, int]) -> bool:
        """Return whether a solution keeps them with the metres that are walked on its legs, in place of its links'."""
        scip = self._scip
        value_of = functools.partial(scip.getSolVal, solution)
        separators = self._built.user_separators.items()
        lazy = (row for name, separator in separators for row in returned_constraints(name, separator, value_of))
        for row, links, per_metre in (*self._written, *filter(None, map(self._on_metres, lazy))):
            farther = sum(walked_m[link.leg] - link.metres for link in links if value_of(link.variable) > 0.5)
            if is_violated(scip, row, value_of, plus=per_metre * farther):
                return False
        return True

    def _users_linear_rows(self) -> Iterator[LinearConstraint]:
        scip = self._scip
        for row in scip.getConss()[self._built.n_rows :]:
            if row.getConshdlrName() == "linear":
                variables, coefficients = scip.getConsVars(row) or [], scip.getConsVals(row) or []
                yield LinearConstraint(variables, coefficients, scip.getLhs(row), scip.getRhs(row))

    def _on_metres(self, row: LinearConstraint) -> _MetreRow | None:
        terms = zip(row.variables, row.coefficients, strict=True)
        factors = {variable.ptr(): factor for variable, factor in terms if factor and variable.ptr() in self._links}
        links = [self._links[pointer] for pointer in factors]
        metres = np.array([link.metres for link in links])
        if len(set(metres.tolist())) < 2 or not metres.all():
            return None
        per_metre = np.array(list(factors.values())) / metres
        if not np.allclose(per_metre, per_metre[0], rtol=1e-9, atol=0):
            return None
        # A link of 0 m leaves no term. It is meant if all the other links of its fleet or robot are.
        in_row = Counter(link.owner for link in links)
        links += [link for link in self._without_metres if 0 < in_row[link.owner] == self._n_with_metres[link.owner]]
        return _MetreRow(row, links, float(per_metre[0]))


def _links_of(layer: Layer) -> Iterator[_Link]:
    arcs = layer.arcs
    owners = [(layer.name, owner) for owner in arcs.owner.tolist()]
    return map(_Link, layer.x, owners, zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True), arcs.metres.tolist())
