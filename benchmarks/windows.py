"""The whole `adrrpt solve` command where the clock matters, on two threads, and VRPSolverEasy beside it.

    python benchmarks/windows.py --out runs.csv [--only REGEX] [--solomon FOLDER [--peer PYTHON [--peer-gets-optimum]]]

It runs on the library's instances with windows and with sparse timetables, of 50 and 100 customers.

PYTHON has VRPSolverEasy, as vrpsolver_peer.py explains. That solver runs on one thread and gets NO upper bound.
With --peer-gets-optimum it runs a second time, with the optimum plus one as its upper bound, which is the most that a
heuristic could do for it.

Kernels must be cached. Each run is a process of its own, has its plan checked, and adds a row to the CSV; runs that are
already there are skipped. The tables are printed last.
"""

import argparse
import functools
import json
import re
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from data_sets import add_public_set, library, published_optimum
from measuring import append_row, figures_of, measure_solve, rows_done, run_measured, summary

KEYS = ["suite", "instance", "solver"]
LIBRARY_SECONDS, SOLOMON_SECONDS = 60, 120
PEER_SCRIPT = Path(__file__).with_name("vrpsolver_peer.py")


def measure_ours(instance, seconds):
    return measure_solve(instance, ["--threads", "2", "--time-limit", str(seconds)])


def measure_peer(python, path, upper_bound=None):
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "result.json"
        command = [python, PEER_SCRIPT, path, "--out", out, "--seconds", str(SOLOMON_SECONDS)]
        status, usage = run_measured(command + ["--upper-bound", str(upper_bound)] * (upper_bound is not None))
        result = json.loads(out.read_text()) if out.exists() else {"status": f"exit {status}"}
    return figures_of(result) | usage


def planned_runs(options):
    """Yield the keys of each run, the range in which its optimum lies, and the function that measures the run."""
    for name, _, lower, upper in library("[ws]*-50-*", "[ws]*-100-*").itertuples(index=False):
        yield (
            (name.rpartition("-")[0], name, "adrrpt"),
            (lower, upper),
            functools.partial(measure_ours, name, LIBRARY_SECONDS),
        )
    for path in options.solomon:
        optimum = published_optimum(path, scale=10)
        solvers = {"adrrpt": functools.partial(measure_ours, path, SOLOMON_SECONDS)}
        if options.peer:
            solvers["VRPSolverEasy"] = functools.partial(measure_peer, options.peer, path)
        if options.peer_gets_optimum:
            solvers["VRPSolverEasy+optimum"] = functools.partial(measure_peer, options.peer, path, optimum + 1)
        for solver, measure in solvers.items():
            yield ("solomon", path.stem, solver), (optimum, optimum), measure


def print_tables(runs):
    wrong = runs[(runs.bound_s > runs.upper_s) | (runs.cost_s < runs.lower_s)]
    if len(wrong):
        raise SystemExit(f"on the wrong side of the optimum:\n{wrong}")
    print(summary(runs.groupby(["suite", "solver"], sort=False)).to_string())
    if len(solomon := runs[runs.suite == "solomon"].copy()):
        solomon["bound_gap"] = 100 * (1 - solomon.bound_s / solomon.upper_s)
        columns = ["status", "bound_gap", "wall_s", "cpu_s"]
        print(solomon.round(2).pivot(index="instance", columns="solver", values=columns).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", default="", help="searched in 'SUITE INSTANCE SOLVER'")
    add_public_set(parser, "solomon")
    parser.add_argument("--peer", type=Path, metavar="PYTHON")
    parser.add_argument("--peer-gets-optimum", action="store_true")
    options = parser.parse_args()
    if options.peer_gets_optimum and not options.peer:
        parser.error("--peer-gets-optimum needs --peer")
    if options.peer and subprocess.run([options.peer, PEER_SCRIPT, "--help"], stdout=subprocess.DEVNULL).returncode:
        parser.error(f"{options.peer} cannot run {PEER_SCRIPT.name}")

    done = rows_done(options.out, KEYS)
    for key, (lower, upper), measure in planned_runs(options):
        if key not in done and re.search(options.only, " ".join(key)):
            row = dict(zip(KEYS, key, strict=True)) | {"lower_s": lower, "upper_s": upper} | measure()
            append_row(options.out, row)
            print(*key, row["status"], f"{row['wall_s']} s", flush=True)
    if not options.out.exists():
        parser.error("no run fits --only")
    print_tables(pd.read_csv(options.out))


if __name__ == "__main__":
    main()
