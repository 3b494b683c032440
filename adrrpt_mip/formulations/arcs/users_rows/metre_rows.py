"""The user's rows on metres. A link's metres are a least value, and a journey at another time may walk farther."""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from adrrpt_mip.formulations.arcs.lazy.interface import LinearConstraint
from adrrpt_mip.formulations.arcs.lazy.user_separators import is_violated, returned_constraints
from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.formulation import Formulation

Leg = tuple[int, int]  # two nodes
Owner = tuple[str, int]  # a layer, and its fleet or robot

_TOLERANCE = 1e-9
_METRES_AND_KILOMETRES = (1, 0.001)  # what a metre counts for


class _Link(NamedTuple):
    variable: Any
    owner: Owner
    leg: Leg
    metres: int


_Term = tuple[_Link, float]


class _MetreRow(NamedTuple):
    row: LinearConstraint
    rates: list[_Term]  # what each further metre of a link adds to the row


class MetreRows:
    """The user's linear rows whose coefficients on links are a multiple of their metres, for some fleet or robot."""

    def __init__(self, built: Formulation) -> None:
        self._built, self._scip = built, built.scip
        layers = [part.layer for part in (built.fleet_layer, built.robot_layer) if part is not None]
        self._links = {link.variable.ptr(): link for layer in layers for link in _links_of(layer)}
        self._without_metres: dict[Owner, list[_Link]] = {}
        for link in self._links.values():
            if not link.metres:
                self._without_metres.setdefault(link.owner, []).append(link)
        self._n_with_metres = Counter(link.owner for link in self._links.values() if link.metres)
        self._written = list(filter(None, map(self._on_metres, self._users_linear_rows())))

    def hold(self, solution: Any, walked_m: Mapping[Leg, int]) -> bool:
        """Return whether a solution keeps them with the metres that are walked on its legs, in place of its links'."""
        scip = self._scip
        value_of = functools.partial(scip.getSolVal, solution)
        separators = self._built.user_separators.items()
        lazy = (row for name, separator in separators for row in returned_constraints(name, separator, value_of))
        for row, rates in (*self._written, *filter(None, map(self._on_metres, lazy))):
            taken = [(link, per_metre) for link, per_metre in rates if value_of(link.variable) > 0.5]
            farther = sum(per_metre * (walked_m[link.leg] - link.metres) for link, per_metre in taken)
            if is_violated(scip, row, value_of, plus=farther):
                return False
        return True

    def _users_linear_rows(self) -> Iterator[LinearConstraint]:
        scip = self._scip
        for row in scip.getConss()[self._built.n_rows :]:
            if row.getConshdlrName() == "linear":
                variables, coefficients = scip.getConsVars(row) or [], scip.getConsVals(row) or []
                yield LinearConstraint(variables, coefficients, scip.getLhs(row), scip.getRhs(row))

    def _on_metres(self, row: LinearConstraint) -> _MetreRow | None:
        factors = zip(row.variables, row.coefficients, strict=True)
        terms = [(self._links[each.ptr()], factor) for each, factor in factors if factor and each.ptr() in self._links]
        by_owner: dict[Owner, list[_Term]] = {}
        for link, factor in terms:
            by_owner.setdefault(link.owner, []).append((link, factor))
        of_all = _per_metre(terms)
        rates = []
        for owner, own in by_owner.items():
            if per_metre := of_all or _per_metre(own):
                # A link of 0 m leaves no term. It is meant if all the other links of its fleet or robot are.
                unseen = self._without_metres.get(owner, []) if len(own) == self._n_with_metres[owner] else []
                rates += [(link, per_metre) for link in (*(link for link, _ in own), *unseen)]
        return _MetreRow(row, rates) if rates else None


def _per_metre(terms: Sequence[_Term]) -> float | None:
    """Return the multiple of the links' metres that their coefficients are, or None if they do not speak of metres."""
    metres, factors = np.array([link.metres for link, _ in terms]), np.array([factor for _, factor in terms])
    if not (terms and metres.all()):
        return None
    per_metre = float(factors[0] / metres[0])
    if not np.allclose(factors / metres, per_metre, rtol=_TOLERANCE, atol=0):
        return None
    if (metres != metres[0]).any():
        return per_metre
    # Links of one length are in proportion in a row that counts them, too. Only the unit tells the two apart.
    is_a_length = any(math.isclose(abs(per_metre), unit, rel_tol=_TOLERANCE) for unit in _METRES_AND_KILOMETRES)
    return per_metre if is_a_length and abs(factors[0]) != 1 else None


def _links_of(layer: Layer) -> Iterator[_Link]:
    arcs = layer.arcs
    owners = [(layer.name, owner) for owner in arcs.owner.tolist()]
    return map(_Link, layer.x, owners, zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True), arcs.metres.tolist())
