"""drp-plus beside PyVRP on VRPLIB files with time windows: one thread each, one run after the other.

    python benchmarks/drp_plus_windows.py --solomon FOLDER --out runs.csv [--seconds 10] [--seeds 3] [--only REGEX]
    python benchmarks/drp_plus_windows.py --multi-trip FOLDER --out runs.csv --seconds 60 --seeds 1

Both solvers get the files of several trips without their release times. The published optima keep those, so a plan may
be cheaper.

PyVRP is in the extra `benchmark`. The optima are for distances truncated to tenths. The seconds cover the whole
`adrrpt heuristic` command, whose kernels must be cached. PyVRP gets them all for its search alone, with its default
parameters. Each run adds a row to the CSV, and runs that are already there are skipped.
"""

import argparse
import json
import re
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
import pyvrp
from data_sets import add_public_set, published_optimum
from measuring import ADRRPT, append_row, rows_done, run_measured
from pyvrp.stop import MaxRuntime

KEYS = ["instance", "solver", "seed"]


def run_ours(path, seconds, seed):
    """Return the cost of a plan that `adrrpt check` accepts, or None if there is no plan, and the times."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "result.json"
        flags = ["--time-limit", str(seconds), "--seed", str(seed), "--threads", "1", "--out", out]
        status, usage = run_measured([*ADRRPT, "heuristic", path, *flags])
        cost = None
        if status == 0:
            subprocess.run([*ADRRPT, "check", path, out], check=True, stdout=subprocess.DEVNULL)
            cost = json.loads(out.read_text())["cost_s"]
    return {"cost": cost, "wall_s": usage["wall_s"], "cpu_s": usage["cpu_s"]}


def run_pyvrp(path, seconds, seed):
    """Return the cost of PyVRP's plan, or None if that breaks a rule, and the times."""
    data = pyvrp.read(path, round_func="dimacs")
    wall, cpu = time.perf_counter(), time.process_time()
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    times = {"wall_s": round(time.perf_counter() - wall, 2), "cpu_s": round(time.process_time() - cpu, 2)}
    return {"cost": result.best.distance() if result.is_feasible() else None, **times}


def without_release_times(path, folder):
    """Return a copy of a file in a folder, less that section."""
    copy = folder / path.name
    copy.write_text(re.sub(r"RELEASE_TIME_SECTION[\d\s.]*", "", path.read_text()))
    return copy


def summarise(runs):
    runs = runs.assign(
        above=100 * (runs.cost / runs.optimum - 1), at_optimum=runs.cost == runs.optimum, no_plan=runs.cost.isna()
    )
    print("Percent above the optimum:")
    print(runs.pivot_table("above", "instance", "solver").round(3).to_string(), end="\n\n")
    table = runs.groupby("solver").agg(
        runs=("seed", "size"),
        no_plan=("no_plan", "sum"),
        at_optimum=("at_optimum", "sum"),
        mean_above=("above", "mean"),
        worst_above=("above", "max"),
        wall_s=("wall_s", "mean"),
        cpu_s=("cpu_s", "mean"),
    )
    print(table.round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_public_set(parser, "solomon")
    add_public_set(parser, "multi-trip")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="a pattern for 'SOLVER INSTANCE'")
    options = parser.parse_args()
    done = rows_done(options.out, KEYS)
    if not (options.solomon or options.multi_trip):
        parser.error("give --solomon or --multi-trip")
    scratch = tempfile.TemporaryDirectory()
    optima = {path: published_optimum(path, scale=10) for path in options.solomon}
    optima |= {without_release_times(path, Path(scratch.name)): published_optimum(path) for path in options.multi_trip}
    for seed in range(options.seeds):
        for path, optimum in optima.items():
            for solver, run in (("drp-plus", run_ours), ("pyvrp", run_pyvrp)):
                keys = (path.stem, solver, seed)
                if keys not in done and re.search(options.only, f"{solver} {path.stem}"):
                    figures = run(path, options.seconds, seed)
                    append_row(options.out, {**dict(zip(KEYS, keys, strict=True)), "optimum": optimum, **figures})
    scratch.cleanup()
    summarise(pd.read_csv(options.out))


if __name__ == "__main__":
    main()
