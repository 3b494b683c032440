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
from adrrpt_mip.formulations.arcs.users_rows.own_variables import fitting_values
from instances.runtime.budget import Budget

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
        on_metres = ((position, self._on_metres(row)) for position, row in self._users_linear_rows())
        self._written = {position: row for position, row in on_metres if row is not None}

    def hold(self, solution: Any, walked_m: Mapping[Leg, int], budget: Budget) -> bool:
        """Return whether a solution keeps them with the metres that are walked on its legs, in place of its links'."""
        built, scip = self._built, self._scip
        value_of = functools.partial(scip.getSolVal, solution)

        def farther(row: _MetreRow) -> float:
            taken = [(link, per_metre) for link, per_metre in row.rates if value_of(link.variable) > 0.5]
            return sum(per_metre * (walked_m[link.leg] - link.metres) for link, per_metre in taken)

        separators = built.user_separators.items()
        lazy = (row for name, separator in separators for row in returned_constraints(name, separator, value_of))
        rows = (*self._written.values(), *filter(None, map(self._on_metres, lazy)))
        if not any(is_violated(scip, each.row, value_of, plus=farther(each)) for each in rows):
            return True
        # The user's variables were fitted to the links' metres. Other values may fit. They are sought in a copy of the
        # model, which lacks the user's separators and plugins, and so can speak only for a model that has none.
        has_own_variables = scip.getNVars(transformed=False) > built.n_variables
        may_be_fitted = has_own_variables and not (separators or built.has_users_plugins)
        added = {position: farther(row) for position, row in self._written.items()}
        return may_be_fitted and fitting_values(built, solution, budget, added) is not None

    def _users_linear_rows(self) -> Iterator[tuple[int, LinearConstraint]]:
        """Yield each with its position in the model."""
        scip, n_ours = self._scip, self._built.n_rows
        for position, row in enumerate(scip.getConss()[n_ours:], n_ours):
            if row.getConshdlrName() == "linear":
                variables, coefficients = scip.getConsVars(row) or [], scip.getConsVals(row) or []
                yield position, LinearConstraint(variables, coefficients, scip.getLhs(row), scip.getRhs(row))

    def _on_metres(self, row: LinearConstraint) -> _MetreRow | None:
        factors = zip(row.variables, row.coefficients, strict=True)
        terms = [(self._links[each.ptr()], factor) for each, factor in factors if factor and each.ptr() in self._links]
        by_owner: dict[Owner, list[_Term]] = {}
        for link, factor in terms:
            by_owner.setdefault(link.owner, []).append((link, factor))
        if not any(map(_speak_of_metres, (terms, *by_owner.values()))):
            return None
        rates = []
        for owner, own in by_owner.items():
            if per_metre := _per_metre(own):
                # A link of 0 m leaves no term. It is meant if all the other links of its fleet or robot are.
                unseen = self._without_metres.get(owner, []) if len(own) == self._n_with_metres[owner] else []
                rates += [(link, per_metre) for link in (*(link for link, _ in own), *unseen)]
        return _MetreRow(row, rates) if rates else None


def _per_metre(terms: Sequence[_Term]) -> float | None:
    """Return the multiple of the links' metres that their coefficients are, or None if there is none."""
    metres, factors = np.array([link.metres for link, _ in terms]), np.array([factor for _, factor in terms])
    if not (terms and metres.all()):
        return None
    per_metre = float(factors[0] / metres[0])
    return per_metre if np.allclose(factors / metres, per_metre, rtol=_TOLERANCE, atol=0) else None


def _speak_of_metres(terms: Sequence[_Term]) -> bool:
    if (per_metre := _per_metre(terms)) is None:
        return False
    if len({link.metres for link, _ in terms}) > 1:
        return True
    # Links of one length are in proportion in a row that counts them, too. Only the unit tells the two apart.
    is_a_length = any(math.isclose(abs(per_metre), unit, rel_tol=_TOLERANCE) for unit in _METRES_AND_KILOMETRES)
    return is_a_length and abs(terms[0][1]) != 1


def _links_of(layer: Layer) -> Iterator[_Link]:
    arcs = layer.arcs
    owners = [(layer.name, owner) for owner in arcs.owner.tolist()]
    return map(_Link, layer.x, owners, zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True), arcs.metres.tolist())
