"""Time `adrrpt study` with --jobs 1 and --jobs 2 on runs of equal, fixed work.

Usage: python benchmarks/study_jobs.py [--runs N] [--iterations N]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import adrrpt_mip as ad


def timed_study(study: Path, out: Path, jobs: int) -> float:
    """Return the wall time of the whole command, from its start to its last plot."""
    began = time.perf_counter()
    command = ["-m", "adrrpt_mip", "study", str(study), "--out", str(out), "--jobs", str(jobs), "--quiet"]
    subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--iterations", type=int, default=24_000, help="a count of steps, so a slowed run takes longer")
    given = parser.parse_args()
    ad.heuristic(ad.example("rome-50"), method="drp", iterations=100)  # compiles the kernels, if need be
    with tempfile.TemporaryDirectory() as name:
        study = Path(name, "equal.toml")
        arm = f'[arms.drp]\nmethod = "drp"\niterations = {given.iterations}\n'
        study.write_text(f'instances = "rome-50"\nseeds = {list(range(given.runs))}\n{arm}')
        wall = {}
        for jobs in (2, 1):
            psutil.cpu_percent()
            wall[jobs] = timed_study(study, out := Path(name, str(jobs)), jobs)
            busy = psutil.cpu_percent() / 100 * (psutil.cpu_count() or 1)  # above `jobs`, something else was running
            runs = ad.read_study(out).runs
            if runs["failed"].any():
                sys.exit(f"a run failed: {runs['message'].dropna().iloc[0]}")
            in_runs, cpu = runs["time_s"].sum(), runs["cpu_s"].sum()
            print(f"--jobs {jobs}: {wall[jobs]:.1f} s, with {busy:.2f} of the machine's cores busy")
            print(f"  the runs took {in_runs:.1f} s, and {cpu:.1f} s of CPU", flush=True)
    print(f"ratio {wall[1] / wall[2]:.2f}")


if __name__ == "__main__":
    main()
