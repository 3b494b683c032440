"""Bounds and proofs of the arc formulations on the library: one thread, from a DRP start, under `travel`.

    python benchmarks/arc_models.py --out runs.csv [--only REGEX] [--seconds 30]

Times are CPU seconds. Each run is a process of its own and adds a row to the CSV; runs that are already there are
skipped. The table is printed last, with the gaps of the bounds to the best known plan.
"""

import argparse
import itertools
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from data_sets import library
from measuring import append_row, rows_done

import adrrpt_mip as ad

FORMULATIONS = ("two-index", "three-index")
INSTANCES = ("paper-*-25-[1-5]", "paper-*-50-[1-5]")


def measure(name, formulation, seconds):
    result = ad.solve(name, formulation=formulation, warm_start="drp", time_limit=seconds, clock="cpu")
    return {
        **{key: getattr(result, key) for key in ("status", "cost_s", "bound_s", "bound_source", "nodes")},
        "cpu_s": round(result.time_s, 2),
    }


def table(runs):
    runs = runs.merge(library(*INSTANCES))
    if (runs.bound_s > runs.upper_s).any():
        raise SystemExit(f"a bound is above a known plan:\n{runs[runs.bound_s > runs.upper_s]}")
    runs[["capacity", "customers"]] = runs.instance.str.extract(r"q(\d+)-(\d+)").astype(int)
    runs["gap"] = 100 * (1 - runs.bound_s / runs.upper_s)
    runs["proof_s"] = runs.cpu_s.where(runs.status == "optimal")
    return runs.groupby(["formulation", "customers", "capacity"]).agg(
        runs=("status", "size"),
        proved=("proof_s", "count"),
        by_relaxation=("bound_source", lambda source: source.str.contains("relaxation").sum()),
        gap=("gap", "mean"),
        worst_gap=("gap", "max"),
        quickest_proof_s=("proof_s", "min"),
        slowest_proof_s=("proof_s", "max"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", default="", help="searched in 'INSTANCE FORMULATION'")
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()

    keys = ["instance", "formulation"]
    done = rows_done(options.out, keys)
    for run in itertools.product(library(*INSTANCES).instance, FORMULATIONS):
        if run not in done and re.search(options.only, " ".join(run)):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                figures = process.submit(measure, *run, options.seconds).result()
            append_row(options.out, dict(zip(keys, run, strict=True)) | figures)
    if not options.out.exists():
        parser.error("no run fits --only")
    print(table(pd.read_csv(options.out)).round(2).to_string())


if __name__ == "__main__":
    main()
