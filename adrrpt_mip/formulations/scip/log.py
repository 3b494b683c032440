"""SCIP's log on standard error, which `verbose` asks for.

SCIP prints to the process's standard output, where the summary belongs and which a notebook does not show. PySCIPOpt's
`redirectOutput` calls Python without the GIL when a model is solved by `optimizeNogil`. So SCIP writes its log to a
file, and the thread that watches the solve passes it on.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyscipopt import Model


def show_log(text: str) -> None:
    """Write to standard error. A closed terminal must not cost the run."""
    with suppress(OSError, ValueError):
        print(text, end="", file=sys.stderr, flush=True)


@contextmanager
def relaying_log(scip: Model) -> Iterator[Callable[[], None]]:
    """Yield a function that shows what SCIP has logged since its last call. The rest is shown when the block ends."""
    with tempfile.TemporaryDirectory(prefix="adrrpt-") as folder:
        path = Path(folder, "scip.log")
        path.touch()
        with path.open(errors="replace") as log:
            scip.setLogfile(str(path))
            try:
                yield lambda: show_log(log.read())
            finally:
                scip.setLogfile(None)
                show_log(log.read())
