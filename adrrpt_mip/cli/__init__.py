"""The `adrrpt` command: thin wrappers over the API, one file each. They import what they need only when they run."""

import gc
import os
import sys
import time


def main() -> None:
    """Run the command line, and exit with its status."""
    started = time.monotonic()
    # Nothing here multiplies large matrices, and idle BLAS threads cost start-up time and break `--threads 1`.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes many objects and no garbage: collecting less often saves a tenth of a short run.
    gc.set_threshold(50_000)
    try:
        from adrrpt_mip.cli.app import run

        sys.exit(run(sys.argv[1:], started))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares a last collection at exit
