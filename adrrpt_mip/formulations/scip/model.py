"""Creating and freeing a SCIP model. Every model of this project comes from here."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyscipopt import Model

from adrrpt_mip.formulations.scip.failures import freeing


class Scip(Model):
    """A model that knows when it has been freed, after which any call on it would crash the process.

    Attributes
    ----------
    shows_log
        Whether its log goes to standard error while it is solved.
    """

    freed = False
    shows_log = False


@contextmanager
def new_scip(copy_of: Model | None = None) -> Iterator[Scip]:
    """Yield a silent model, and free it afterwards. It is empty, or holds the original problem of `copy_of`."""
    scip = Scip("adrrpt") if copy_of is None else Scip(sourceModel=copy_of, origcopy=True)
    with freeing(scip):
        try:
            scip.hideOutput()
            yield scip
        finally:
            scip.freed = True


def scip_version() -> str:
    """Return the version of SCIP itself, which is not that of PySCIPOpt."""
    scip = Model(createscip=True, defaultPlugins=False)
    return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"
