"""Calling SCIP's LP solver, which reports numerical trouble by raising."""

from pyscipopt import LP


def try_solve(lp: LP, *, dual: bool) -> float | None:
    """Return the LP's value after a solve, or None if the solver gave up. It may then succeed from a fresh basis."""
    try:
        return float(lp.solve(dual=dual))
    except Exception as error:  # PySCIPOpt has no class for this error
        if "error in LP solver" not in str(error):
            raise
        return None
