"""The whole `adrrpt solve` command with its defaults, and the four formulations side by side.

    python benchmarks/routes.py FOLDER --out runs.csv [--only REGEX]

FOLDER holds rome/ (with reference.csv), cases/ and data/cvrplib/. Kernels must be cached. Each run is a process of its
own, has its plan checked, and adds a row to the CSV; runs that are already there are skipped. The tables come last.
"""

import argparse
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from measuring import append_row, measure_solve, rows_done, summary

OBJECTIVES = ("travel", "duration")
FORMULATIONS = ("time-expanded", "three-index", "two-index", "routes")
SIDE_BY_SIDE = ("cases/plain-2", "rome/rome-q20-10-1", "rome/rome-q20-25-1", "rome/rome-q4-50-1", "rome/rome-q20-50-1")
# Where the aim is a gap and not a proof, a run stops on reaching it.
GAPS = {("q20-200", "duration"): 0.0049, ("q20-500", "travel"): 0.0099, ("q20-500", "duration"): 0.0199}


class Run(NamedTuple):
    suite: str
    path: Path
    objective: str
    formulation: str
    flags: str


def planned_runs(folder):
    for customers, seconds in ((50, 30), (100, 120), (200, 300), (500, 300)):
        for path in sorted(folder.glob(f"rome/rome-q*-{customers}-*.json")):
            size = re.search(r"q\d+-\d+", path.stem)[0]
            for objective in OBJECTIVES:
                flags = f"--threads 2 --time-limit {seconds} --gap {GAPS.get((size, objective), 0)}"
                yield Run(size, path, objective, "auto", flags)
    for path in sorted(folder.glob("data/cvrplib/[ABEP]-*.vrp"), key=lambda path: int(path.stem.split("-")[1][1:])):
        nodes, robots = map(int, re.findall(r"\d+", path.stem))
        flags = f"--threads 2 --time-limit {60 if nodes <= 60 else 600} --robots {robots}"
        yield Run("cvrplib-small" if nodes <= 60 else "cvrplib-large", path, "travel", "auto", flags)
    for name in SIDE_BY_SIDE:
        for formulation in FORMULATIONS:
            yield Run("side-by-side", folder / f"{name}.json", "travel", formulation, "--time-limit 20")


def measure(run):
    return measure_solve(run.path, [*run.flags.split(), "--objective", run.objective, "--formulation", run.formulation])


def known_ranges(folder):
    """Where each optimum is known to lie."""
    cases = pd.read_csv(folder / "cases/optima.csv").query("travel_s != 'infeasible'")
    optima = {path.stem: int(path.read_text().split()[-1]) for path in folder.glob("data/cvrplib/*.sol")}
    optima |= dict(zip(cases.instance, cases.travel_s.astype(int), strict=True))
    others = pd.DataFrame([(name, "travel", cost, cost) for name, cost in optima.items()])
    rome = pd.read_csv(folder / "rome/reference.csv")[["instance", "objective", "lower_s", "upper_s"]]
    return pd.concat([rome, others.set_axis(rome.columns, axis=1)])


def print_tables(runs, known):
    runs = runs.merge(known, how="left")
    wrong = runs[(runs.bound_s > runs.upper_s) | (runs.cost_s < runs.lower_s)]
    if len(wrong):
        raise SystemExit(f"outside the known range:\n{wrong}")
    side_by_side = runs.suite == "side-by-side"
    print(summary(runs[~side_by_side].groupby(["suite", "objective"], sort=False)).to_string())
    runs["gap"] *= 100
    runs["root_gap"] = 100 * (1 - runs.root_s / runs.upper_s)
    print(
        runs.loc[side_by_side, ["instance", "formulation", "status", "root_gap", "gap", "nodes", "wall_s"]]
        .round(2)
        .to_string()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", default="", help="searched in 'SUITE INSTANCE OBJECTIVE FORMULATION'")
    options = parser.parse_args()

    keys = ["suite", "instance", "objective", "formulation"]
    done = rows_done(options.out, keys)
    for run in planned_runs(options.folder):
        key = (run.suite, run.path.stem, run.objective, run.formulation)
        if key not in done and re.search(options.only, " ".join(key)):
            append_row(options.out, dict(zip(keys, key, strict=True)) | measure(run))
    print_tables(pd.read_csv(options.out), known_ranges(options.folder))


if __name__ == "__main__":
    main()
