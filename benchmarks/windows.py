"""The whole `adrrpt solve` command on instances with time windows, on two threads, and VRPSolverEasy beside it.

    python benchmarks/windows.py --out runs.csv [--only REGEX] [--rome FOLDER [--add-rules SCRIPT]]
                                 [--solomon FOLDER [--peer PYTHON [--peer-gets-optimum]]]

The Rome folder holds rome-qCAPACITY-CUSTOMERS-SEED*.json. Either they have windows, or SCRIPT adds them, when called as
`SCRIPT INSTANCE windows SEED OUT`. The Solomon folder holds .vrp files, each with a .sol file that ends in its optimum.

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
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measuring import append_row, figures_of, measure_solve, rows_done, run_measured, summary

KEYS = ["suite", "instance", "solver"]
# By class: the seconds, and the gap at which a run stops where the aim is not a proof.
ROME = {"q4-50": (30, 0), "q20-50": (30, 0), "q4-100": (30, 0), "q20-100": (120, 0.0099)}
SOLOMON_SECONDS = 120
PEER_SCRIPT = Path(__file__).with_name("vrpsolver_peer.py")


def measure_ours(path, seconds, gap=0):
    return measure_solve(path, ["--threads", "2", "--time-limit", str(seconds), "--gap", str(gap)])


def measure_rome(path, add_rules, seconds, gap):
    with tempfile.TemporaryDirectory() as scratch:
        if add_rules:
            seed, plain, path = path.stem.split("-")[3], path, Path(scratch) / path.name
            subprocess.run([sys.executable, add_rules, plain, "windows", seed, path], check=True)
        if not any(customer.get("windows") for customer in json.loads(path.read_text())["customers"]):
            raise SystemExit(f"{path.name} has no windows; give --add-rules")
        return measure_ours(path, seconds, gap)


def measure_peer(python, path, upper_bound=None):
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "result.json"
        command = [python, PEER_SCRIPT, path, "--out", out, "--seconds", str(SOLOMON_SECONDS)]
        status, usage = run_measured(command + ["--upper-bound", str(upper_bound)] * (upper_bound is not None))
        result = json.loads(out.read_text()) if out.exists() else {"status": f"exit {status}"}
    return figures_of(result) | usage


def published_optimum(path):
    """Return the optimum of a .vrp file, in tenths."""
    return round(10 * float(path.with_suffix(".sol").read_text().split()[-1]))


def planned_runs(options):
    """Yield the keys of each run, the optimum if it is known, and the function that measures the run."""
    for size, limits in ROME.items() if options.rome else ():
        for path in sorted(options.rome.glob(f"rome-{size}-*.json")):
            yield (size, path.stem, "adrrpt"), None, functools.partial(measure_rome, path, options.add_rules, *limits)
    for path in sorted(options.solomon.glob("*.vrp")) if options.solomon else ():
        optimum = published_optimum(path)
        solvers = {"adrrpt": functools.partial(measure_ours, path, SOLOMON_SECONDS)}
        if options.peer:
            solvers["VRPSolverEasy"] = functools.partial(measure_peer, options.peer, path)
        if options.peer_gets_optimum:
            solvers["VRPSolverEasy+optimum"] = functools.partial(measure_peer, options.peer, path, optimum + 1)
        for solver, measure in solvers.items():
            yield ("solomon", path.stem, solver), optimum, measure


def print_tables(runs):
    wrong = runs[(runs.bound_s > runs.optimum_s) | (runs.cost_s < runs.optimum_s)]
    if len(wrong):
        raise SystemExit(f"on the wrong side of the optimum:\n{wrong}")
    print(summary(runs.groupby(["suite", "solver"], sort=False)).to_string())
    if len(solomon := runs[runs.suite == "solomon"].copy()):
        solomon["bound_gap"] = 100 * (1 - solomon.bound_s / solomon.optimum_s)
        columns = ["status", "bound_gap", "wall_s", "cpu_s"]
        print(solomon.round(2).pivot(index="instance", columns="solver", values=columns).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", default="", help="searched in 'SUITE INSTANCE SOLVER'")
    parser.add_argument("--rome", type=Path, metavar="FOLDER")
    parser.add_argument("--add-rules", type=Path, metavar="SCRIPT")
    parser.add_argument("--solomon", type=Path, metavar="FOLDER")
    parser.add_argument("--peer", type=Path, metavar="PYTHON")
    parser.add_argument("--peer-gets-optimum", action="store_true")
    options = parser.parse_args()
    if options.peer_gets_optimum and not options.peer:
        parser.error("--peer-gets-optimum needs --peer")
    if options.peer and subprocess.run([options.peer, PEER_SCRIPT, "--help"], stdout=subprocess.DEVNULL).returncode:
        parser.error(f"{options.peer} cannot run {PEER_SCRIPT.name}")

    done = rows_done(options.out, KEYS)
    for key, optimum, measure in planned_runs(options):
        if key not in done and re.search(options.only, " ".join(key)):
            row = dict(zip(KEYS, key, strict=True)) | {"optimum_s": optimum} | measure()
            append_row(options.out, row)
            print(*key, row["status"], f"{row['wall_s']} s", flush=True)
    if not options.out.exists():
        parser.error("no instance was found: see --rome, --solomon and --only")
    print_tables(pd.read_csv(options.out))


if __name__ == "__main__":
    main()
