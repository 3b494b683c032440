"""Whether the default `adrrpt solve` proves small instances of all kinds, on one thread.

    python benchmarks/small.py [FOLDER] --out runs.csv [--seeds 0-199] [--kinds KIND,KIND] [--seconds 20]
    python benchmarks/small.py --write FOLDER [--seeds 3,17-20] [--kinds KIND,KIND]

The instances are those of small_instances.py, after the .json files of FOLDER if one is given. Kernels must be cached.
Each run is a process of its own, has its plan checked, and adds a row to the CSV; runs that are already there are
skipped. The table, and the runs that ended without a proof, are printed last.
"""

import argparse
import json
import tempfile
from pathlib import Path

import pandas as pd
from measuring import append_row, measure_solve, rows_done, summary
from small_instances import KINDS, kind_of, small_instance

GIVEN = "given"  # the kind of the files in FOLDER


def seed_list(text):
    """Read seeds and ranges of them, such as 3,17-20."""
    ranges = [part.split("-") for part in text.split(",")]
    return [seed for ends in ranges for seed in range(int(ends[0]), int(ends[-1]) + 1)]


def kind_list(text):
    kinds = text.split(",")
    if unknown := set(kinds) - {GIVEN, *KINDS}:
        raise argparse.ArgumentTypeError(f"no kind {', '.join(sorted(unknown))}; there are {GIVEN}, {', '.join(KINDS)}")
    return kinds


def write_instances(seeds, kinds, folder):
    """Write the instances of those seeds that are of the wanted kinds, and yield the kind and path of each."""
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        if kind_of(seed) in kinds:
            data = small_instance(seed)
            path = folder / f"{data['name']}.json"
            path.write_text(json.dumps(data))
            yield kind_of(seed), path


def print_tables(runs):
    drawn = runs[runs.kind != GIVEN]
    if len(wrong := drawn[drawn.status == "infeasible"]):
        raise SystemExit(f"called infeasible, though drawn around a plan:\n{wrong}")
    print(summary(runs.groupby("kind", sort=False)).to_string())
    print(f"\n{(drawn.status == 'optimal').sum()} of {len(drawn)} drawn instances are proved.")
    if len(unproved := runs[~runs.status.isin(["optimal", "infeasible"])]):
        print(unproved.drop(columns="kind").to_string(index=False))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--out", type=Path)
    action.add_argument("--write", type=Path, metavar="FOLDER", help="write the drawn instances, and solve nothing")
    parser.add_argument("--seeds", type=seed_list, default="0-199")
    parser.add_argument("--kinds", type=kind_list, default=[GIVEN, *KINDS], help=f"of {GIVEN}, {', '.join(KINDS)}")
    parser.add_argument("--seconds", type=float, default=20)
    options = parser.parse_args()
    if options.write:
        print(f"Wrote {len(list(write_instances(options.seeds, options.kinds, options.write)))} instances.")
        return

    files = sorted(options.folder.glob("*.json")) if options.folder else []
    if options.folder and not files:
        parser.error(f"{options.folder} has no .json file")
    done = rows_done(options.out, ["instance"])
    with tempfile.TemporaryDirectory() as scratch:
        given = [(GIVEN, path) for path in files if GIVEN in options.kinds]
        for kind, path in [*given, *write_instances(options.seeds, options.kinds, Path(scratch))]:
            if (path.stem,) not in done:
                data = json.loads(path.read_text())
                row = {"kind": kind, "instance": path.stem, "objective": data.get("objective", "duration")}
                row["customers"] = len(data["customers"])
                row |= measure_solve(path, ["--threads", "1", "--time-limit", str(options.seconds)])
                append_row(options.out, row)
                print(path.stem, row["status"], f"{row['wall_s']} s", flush=True)
    if not options.out.exists():
        parser.error("no instance has one of these seeds and kinds")
    print_tables(pd.read_csv(options.out))


if __name__ == "__main__":
    main()
