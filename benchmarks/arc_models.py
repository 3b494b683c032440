"""Bounds and proofs of the arc formulations: one thread, 60 s a run, from a DRP start.

    python benchmarks/arc_models.py FOLDER --out runs.csv [--only REGEX] [--most-runs N]

FOLDER holds rome-qCAPACITY-CUSTOMERS-SEED.json and reference.csv, whose `upper_s` is the best known cost. Each run is
a process of its own and adds a row to the CSV; runs that are already there are skipped. The table is printed last.
"""

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from measuring import append_row, rows_done

import adrrpt_mip as ad

SUITE = [  # formulation, objective, customers
    ("three-index", "travel", 10),
    ("two-index", "travel", 10),
    ("two-index", "duration", 10),
    ("two-index", "travel", 15),
    ("two-index", "travel", 25),
    ("two-index", "travel", 50),
    ("three-index", "travel", 50),
]


def measure(path, formulation, objective, seconds):
    began = time.process_time()
    result = ad.solve(path, formulation=formulation, objective=objective, warm_start="drp", time_limit=seconds)
    bounds = [point for point in result.trace if point.bound_s == result.bound_s]
    return {
        "status": result.status,
        "start_s": (result.warm_start or {}).get("cost_s"),
        "cost_s": result.cost_s,
        "bound_s": result.bound_s,
        "bound_from": bounds[0].source,
        **{f"{name}_s": result.root_bounds.get(name) for name in ("lp", "cuts", "root")},
        "nodes": result.nodes,
        "wall_s": round(result.time_s, 2),
        "cpu_s": round(time.process_time() - began, 2),
    }


def planned_runs(folder):
    for formulation, objective, customers in SUITE:
        for path in sorted(folder.glob(f"rome-q*-{customers}-*.json")):
            yield path, formulation, objective


def table(runs, reference):
    runs = runs.merge(reference[["instance", "objective", "upper_s"]])
    if (runs.bound_s > runs.upper_s).any():
        raise SystemExit(f"a bound is above a known plan:\n{runs[runs.bound_s > runs.upper_s]}")
    runs[["capacity", "customers"]] = runs.instance.str.extract(r"q(\d+)-(\d+)").astype(int)
    for name in ("lp", "cuts", "bound"):
        runs[f"{name}_gap"] = 100 * (1 - runs[f"{name}_s"] / runs.upper_s)
    return runs.groupby(["formulation", "objective", "customers", "capacity"]).agg(
        runs=("status", "size"),
        proved=("status", lambda status: (status == "optimal").sum()),
        by_relaxation=("bound_from", lambda source: (source == "relaxation").sum()),
        lp_gap=("lp_gap", "mean"),
        cuts_gap=("cuts_gap", "mean"),
        gap=("bound_gap", "mean"),
        worst_gap=("bound_gap", "max"),
        wall_s=("wall_s", "mean"),
        worst_wall_s=("wall_s", "max"),
        cpu_s=("cpu_s", "mean"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", default="", help="searched in 'INSTANCE FORMULATION OBJECTIVE'")
    parser.add_argument("--most-runs", type=int)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()

    keys = ["instance", "formulation", "objective"]
    done = rows_done(options.out, keys)
    todo = [
        (path, *run)
        for path, *run in planned_runs(options.folder)
        if (path.stem, *run) not in done and re.search(options.only, " ".join([path.stem, *run]))
    ]
    for path, *run in todo[: options.most_runs]:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            figures = process.submit(measure, path, *run, options.seconds).result()
        append_row(options.out, dict(zip(keys, [path.stem, *run], strict=True)) | figures)
    summary = table(pd.read_csv(options.out), pd.read_csv(options.folder / "reference.csv"))
    print(summary.round(2).to_string())


if __name__ == "__main__":
    main()
