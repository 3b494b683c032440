"""The whole `adrrpt simulate` command over 1,000 days, beside the same over one day.

    python benchmarks/simulation.py [--seconds 5] [INSTANCE...]

An instance is a file or a name from the library; by default three with 100 customers and one with 500. Each is first
planned by `adrrpt heuristic` in so many seconds. Kernels must be cached.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from measuring import ADRRPT, run_measured

LIBRARY = ["paper-q4-100-1", "windows-q20-100-1", "sparse-q4-100-1", "paper-q4-500-1"]


def measure(instance, seconds):
    with tempfile.TemporaryDirectory() as scratch:
        plan, out = Path(scratch, "plan.json"), Path(scratch, "days.json")
        planning = [*ADRRPT, "heuristic", instance, "--time-limit", str(seconds), "--out", plan]
        subprocess.run(planning, check=True, capture_output=True)
        usage = {}
        for days in (1, 1000):
            status, usage[days] = run_measured([*ADRRPT, "simulate", instance, plan, "--days", str(days), "--out", out])
            if status:
                raise SystemExit(f"{instance}: simulate ended with the status {status}")
        simulation = json.loads(out.read_text(encoding="utf-8"))
    return {
        "instance": Path(instance).stem,
        **{key: len(simulation[key]) for key in ("deliveries", "connections")},
        "missed_a_day": sum(simulation["daily"]["missed_connections"]) / 1000,
        "one_day_s": usage[1]["wall_s"],
        "thousand_days_s": usage[1000]["wall_s"],
        "peak_mb": usage[1000]["peak_mb"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="*", metavar="INSTANCE", default=LIBRARY)
    parser.add_argument("--seconds", type=float, default=5)
    options = parser.parse_args()
    print(pd.DataFrame(measure(instance, options.seconds) for instance in options.instances).to_string(index=False))


if __name__ == "__main__":
    main()
