"""How far a run's peak memory passes --memory-mb, for limits that stop it at different stages. For Linux.

    python benchmarks/memory_guard.py

Each case is first refused under a small limit, and the refusal tells the least limit that is accepted. That one is the
hardest to hold, for the run then meets it while SCIP copies the model and builds its first LP.
"""

import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import adrrpt_mip as ad

SMALL_MB = 300
TIME_LIMIT_S = 60
SHARES = (1.05, 1.2, 1.35)  # of the least limit
_REFUSAL = r"needs? ([\d.]+) GB, (?:but|and) ([\d.]+) GB"


def write_long_routes(path: Path, customers: int) -> None:
    """Write a VRPLIB file with about a hundred customers on a route."""
    rng, nodes = random.Random(0), range(1, customers + 2)
    lines = ["NAME : long", "TYPE : CVRP", f"DIMENSION : {len(nodes)}", "EDGE_WEIGHT_TYPE : EUC_2D", "CAPACITY : 550"]
    lines += ["NODE_COORD_SECTION", *(f"{i} {rng.randrange(1000)} {rng.randrange(1000)}" for i in nodes)]
    lines += ["DEMAND_SECTION", *(f"{i} {rng.randint(1, 10) * (i > 1)}" for i in nodes)]
    path.write_text("\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF"]))


def solve(path: Path, formulation: str, memory_mb: float) -> tuple[str, float]:
    """Return what a run prints, and its peak memory in MB."""
    flags = f"--formulation {formulation} --memory-mb {memory_mb} --time-limit {TIME_LIMIT_S} --warm-start ci"
    command = [sys.executable, "-m", "adrrpt_mip", "solve", str(path), *flags.split(), "--brief", "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        return printed, os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def least_limit(path: Path, formulation: str) -> float:
    """Raise the limit by what each refusal says is missing, until the model is accepted."""
    limit = float(SMALL_MB)
    while refusal := re.search(_REFUSAL, solve(path, formulation, limit)[0]):
        limit += 1024 * (float(refusal[1]) - float(refusal[2])) + 10
    return limit


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for customers in (300, 1000):
            write_long_routes(folder / f"long-{customers}.vrp", customers)
        for customers in (60, 200):
            ad.generate(customers, 20, seed=1).write(folder / f"metro-{customers}.json")
        # Under travel, the root of the two-index model would prove this one before the large model is built.
        ad.generate(25, 20, seed=1, objective="duration").write(folder / "metro-25.json")
        cases = [
            ("long-300.vrp", "two-index"),
            ("metro-200.json", "two-index"),
            ("metro-60.json", "three-index"),
            ("metro-25.json", "time-expanded"),
            ("long-1000.vrp", "routes"),
        ]
        for name, formulation in cases:
            least = least_limit(folder / name, formulation)
            for share in SHARES:
                printed, peak = solve(folder / name, formulation, round(share * least))
                status = next(line for line in printed.splitlines() if line.startswith(("Status", "error")))
                figures = f"limit {share * least:6.0f} MB  peak {peak:6.0f} MB  {peak / (share * least) - 1:+7.1%}"
                print(f"{name:<15}{formulation:<14}{figures}  {status}", flush=True)


if __name__ == "__main__":
    main()
