"""The whole `adrrpt solve` command in money, on two threads.

    python benchmarks/day.py --out runs.csv [--seconds 120] INSTANCE...

An instance is a file or a name from the library, with prices and perhaps a turnaround. Kernels must be cached. Each run
is a process of its own, has its plan checked, and adds a row to the CSV; runs that are already there are skipped.
"""

import argparse
import json
import tempfile
from pathlib import Path

import pandas as pd
from measuring import append_row, measure_solve, rows_done


def measure(instance, seconds):
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "result.json"
        figures = measure_solve(instance, ["--threads", "2", "--time-limit", str(seconds)], keep=out)
        result = json.loads(out.read_text())
    plans = [point["time_s"] for point in result["trace"] if point["cost_cents"] is not None]
    return {
        "status": result["status"],
        "cost_cents": result["cost"],
        "bound_cents": result["bound"],
        "gap_percent": None if result["gap"] is None else round(100 * result["gap"], 2),
        "robots": len({(route["fleet"], route["robot"]) for route in result["routes"]}),
        "routes": len(result["routes"]),
        "skipped": len(result["skipped"]),
        "first_plan_s": round(plans[0], 1) if plans else None,
        **{key: figures[key] for key in ("nodes", "wall_s", "peak_mb")},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="+", metavar="INSTANCE")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=120)
    options = parser.parse_args()

    done = rows_done(options.out, ["instance"])
    for instance in options.instances:
        if (name := Path(instance).stem,) not in done:
            append_row(options.out, {"instance": name, **measure(instance, options.seconds)})
    print(pd.read_csv(options.out).to_string(index=False))


if __name__ == "__main__":
    main()
