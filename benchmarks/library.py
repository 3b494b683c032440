"""How the library was made, and how its best plans and bounds are improved.

    python benchmarks/library.py [PATTERN] [--seconds 60] [--threads 1] [--seed 0] [--clock cpu]
    python benchmarks/library.py --take RESULT_FILE ...

An instance that is missing is generated. One that exists is never written again. Each instance that fits the pattern
and is not yet proved is then solved from its best plan, and a better plan or bound takes the place of the shipped one.

--take solves nothing, and offers the results of other runs instead. Their plans are checked, but their bounds are
taken on trust: give only results of this package on the unchanged instance.
"""

import argparse
import gzip
import itertools
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

import adrrpt_mip as ad
from adrrpt_mip.results.units import key_in
from instances.library import BEST, FROZEN, REFERENCES

PAPER_SEEDS = {25: 10, 50: 10, 100: 10, 200: 3, 300: 3, 400: 3, 500: 3}  # by the number of customers
OTHER_SEEDS = {25: 3, 50: 3, 100: 3}
DAY_SEEDS = {10: 3, 15: 3, 25: 3, 50: 3}
DAY_RULES = {"windows": "mixed", "margin_s": 60, "turnaround_s": 900}
DAY_PRICES = {"hour_price": 1.2, "km_price": 0.01, "ride_price": 0.5, "robot_price": 25, "skip_price": 8}
SETS = {
    "paper": (PAPER_SEEDS, {}),
    "windows": (OTHER_SEEDS, {"objective": "duration", "windows": "mixed"}),
    "sparse": (OTHER_SEEDS, {"objective": "duration", "headway_s": 1800}),
    "day": (DAY_SEEDS, DAY_RULES | DAY_PRICES),
}


def recipes():
    """Yield each name with the generator's arguments."""
    for name, (seeds, settings) in SETS.items():
        capacities = (20,) if name == "day" else (4, 20)
        for capacity, (customers, count) in itertools.product(capacities, seeds.items()):
            for number in range(1, count + 1):
                # With one seed, a small instance would be the start of a large one, and tests over both would be void.
                seed = 10_000 * customers + 100 * capacity + number
                arguments = {"customers": customers, "capacity": capacity, "seed": seed, **settings}
                yield f"{name}-q{capacity}-{customers}-{number}", arguments


def shipped(name):
    path = BEST / f"{name}.json.gz"
    if not path.exists():
        return None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "best.json").write_bytes(gzip.decompress(path.read_bytes()))
        return ad.read_result(Path(folder, "best.json"))


def merged(old, new):
    """Return the better plan with the better bound. Neither run's times or settings are true of the two together."""
    runs = [run for run in (old, new) if run is not None]
    best = min((run for run in runs if run.cost is not None), key=lambda run: run.cost)
    bound = max(run.bound or 0 for run in runs)
    status = "optimal" if bound == best.cost else "feasible"
    kept = {key: getattr(best, key) for key in ("routes", "figures", "skipped", "bill_cents")}
    kept |= {key_in(best.unit, "cost"): best.cost, key_in(best.unit, "bound"): bound}
    return ad.Result(best.instance, best.objective, status, versions=new.versions, **kept)


def offer(new):
    """Ship whatever is better in a result than in the shipped one."""
    old = shipped(new.instance)
    best = merged(old, new)
    ad.check(FROZEN / f"{best.instance}.json", best)  # it also refuses a bound above the other run's plan
    if old is None or (best.cost, best.bound) != (old.cost, old.bound):
        with tempfile.TemporaryDirectory() as folder:
            best.write(Path(folder, "best.json"))
            content = Path(folder, "best.json").read_bytes()
        (BEST / f"{best.instance}.json.gz").write_bytes(gzip.compress(content, mtime=0))
    print(f"{best.instance}: {best.bound} to {best.cost} ({best.gap:.2%})", flush=True)


def take(paths):
    for path in paths:
        result = ad.read_result(path)
        known = shipped(result.instance)
        is_changed = result.modified or result.settings.get("robots") is not None or result.settings.get("as_printed")
        if known is None or is_changed or result.objective != known.objective:
            print(f"{path}: passed over, for it is not of a problem of the library")
        else:
            offer(result)


def solve_open_instances(pattern, **arguments):
    for name, _ in recipes():
        if fnmatchcase(name, pattern) and ((old := shipped(name)) is None or old.status != "optimal"):
            offer(ad.solve(FROZEN / f"{name}.json", warm_start=old or "drp-plus", **arguments))


def write_references():
    results = [best for name, _ in recipes() if (best := shipped(name)) is not None]
    for ending, path in REFERENCES.items():
        rows = [
            (best.instance, best.objective, best.bound, best.cost, len(best.routes))
            for best in results
            if key_in(best.unit, "cost") == f"cost_{ending}"
        ]
        table = pd.DataFrame(rows, columns=["instance", "objective", f"bound_{ending}", f"cost_{ending}", "routes"])
        table.to_csv(path, index=False, lineterminator="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pattern", nargs="?", default="*")
    parser.add_argument("--seconds", dest="time_limit", type=float, default=60)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall")
    parser.add_argument("--take", type=Path, nargs="+", metavar="RESULT_FILE")
    options = vars(parser.parse_args())
    taken = options.pop("take")

    for name, arguments in recipes():
        if not (path := FROZEN / f"{name}.json").exists():
            ad.generate(**arguments).replace(name=name).write(path)
    try:
        if taken:
            take(taken)
        else:
            solve_open_instances(**options)
    finally:
        write_references()


if __name__ == "__main__":
    main()
