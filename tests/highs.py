"""The LP relaxation of an exported file, solved by HiGHS. SCIP only reads the file."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from adrrpt_mip.formulations.scip.model import new_scip


class Lp(NamedTuple):
    variables: list[str]
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: list[str]
    matrix: sparse.csr_array
    least: np.ndarray
    most: np.ndarray

    def value(self):
        rows = LinearConstraint(self.matrix, self.least, self.most)
        answer = milp(self.cost, constraints=rows, bounds=Bounds(self.lower, self.upper))
        assert answer.success, answer.message
        return answer.fun

    def without(self, names):
        kept = [k for k, name in enumerate(self.rows) if name not in names]
        rows = [self.rows[k] for k in kept]
        return self._replace(rows=rows, matrix=self.matrix[kept], least=self.least[kept], most=self.most[kept])

    def terms(self, name):
        row = self.matrix[[self.rows.index(name)]]
        return {self.variables[k]: value for k, value in zip(row.indices, row.data, strict=True) if value}


def read_lp(path):
    with new_scip() as scip:
        scip.readProblem(str(path))
        variables, rows = scip.getVars(), scip.getConss()
        place = {variable.name: k for k, variable in enumerate(variables)}
        terms = [
            (k, place[name], value) for k, row in enumerate(rows) for name, value in scip.getValsLinear(row).items()
        ]
        row_of, column_of, values = zip(*terms, strict=True)

        def numbers(getter, items):
            found = np.array([getter(item) for item in items])
            return np.where(np.abs(found) < 1e20, found, np.copysign(np.inf, found))

        return Lp(
            list(place),
            numbers(lambda variable: variable.getObj(), variables),
            numbers(lambda variable: variable.getLbOriginal(), variables),
            numbers(lambda variable: variable.getUbOriginal(), variables),
            [row.name for row in rows],
            sparse.csr_array((values, (row_of, column_of)), shape=(len(rows), len(variables))),
            numbers(scip.getLhs, rows),
            numbers(scip.getRhs, rows),
        )
