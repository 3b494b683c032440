"""How much `replan` keeps of an old plan, and what that costs over planning afresh.

    python benchmarks/replan.py                        # the library and a generated day, in under 5 minutes
    python benchmarks/replan.py INSTANCE...            # the same changes to your instances
    python benchmarks/replan.py --pair YESTERDAY TODAY # two instances of yours

Yesterday is the instance less a tenth of its customers. Today has one of three seeded changes:

    orders   that tenth is new, and another is cancelled
    line     the line that yesterday's plan rides most is closed. Whom no robot then reaches alone is cancelled
    fleet    a tenth fewer robots than yesterday's plan uses, and at least one fewer, with a quarter more capacity

`replan` runs as a whole command with its defaults, and with any flags after `--`. Yesterday's plan and the fresh one
are from `heuristic`, or for a pair from `solve`, each within `--seconds`.
"""

import argparse
import math
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd
from measuring import ADRRPT, run_measured

import adrrpt_mip as ad
from instances.formats import as_instance
from instances.network.alone import unserved_alone
from instances.network.networks import build_networks
from instances.problem.cost_model import rates_of
from instances.runtime.budget import Budget
from instances.transit.transit import build_transit

LIBRARY = ["sparse-q20-50-1", "day-q20-50-1", "windows-q20-100-1", "paper-q20-500-1"]
DAY = {"hour_price": 1.2, "km_price": 0.01, "ride_price": 0.5, "robot_price": 25, "skip_price": 8, "turnaround_s": 900}
SMALL, SMALL_SHARE = 100, 0.3  # the library's instances of up to so many customers need only this share of the seconds


def without(instance, ids):
    return instance.replace(customers=[each for each in instance.customers if each.id not in ids])


def with_a_line_closed(instance, result):
    line_of = {trip.id: trip.line or trip.id for trip in instance.trips}
    ridden = Counter(line_of[step.trip] for route in result.routes for step in route.steps if isinstance(step, ad.Ride))
    if not ridden:
        return None
    [(closed, _)] = ridden.most_common(1)
    today = instance.replace(trips=[trip for trip in instance.trips if line_of[trip.id] != closed])
    network = build_networks(today, build_transit(today, rates_of(today), Budget()), Budget()).real
    return without(today, set(unserved_alone(network, Budget())))


def with_a_smaller_fleet(instance, result):
    used = Counter(fleet for fleet, _ in {(route.fleet, route.robot) for route in result.routes})
    counts = {name: max(1, robots - math.ceil(robots / 10)) for name, robots in used.items()}
    return instance.replace(
        fleet=[
            {**dict(each), "count": counts.get(each.id, 0), "capacity": math.ceil(1.25 * each.capacity)}
            for each in instance.fleet
        ]
    )


def measure(today, old, afresh, flags):
    with tempfile.TemporaryDirectory() as scratch:
        instance, old_file, out = (Path(scratch) / name for name in ("today.json", "old.json", "new.json"))
        today.write(instance)
        old.write(old_file)
        status, usage = run_measured([*ADRRPT, "replan", instance, old_file, "--out", out, *flags])
        if status:
            return {"wall_s": usage["wall_s"], "exit": status, "afresh": afresh.cost}
        new = ad.read_result(out)
    assert ad.check(today, new) == new.cost
    changes = new.statistics["changes"]
    by_robot = max(1, changes["remaining"] - changes["kept_courier"] - len(changes["from_courier"]))
    return {
        "wall_s": usage["wall_s"],
        "kept_robot_%": round(100 * changes["kept_robot"] / by_robot),
        "kept_time_%": round(100 * changes["kept_time"] / by_robot),
        "cost": new.cost,
        "afresh": afresh.cost,
        "dearer_%": round(100 * (new.cost / afresh.cost - 1), 1) if afresh.cost else None,
    }


def changed_days(instance, options, flags):
    ids = [customer.id for customer in instance.customers]
    tenth = math.ceil(len(ids) / 10)
    drawn = random.Random(options.seed).sample(ids, 2 * tenth)
    yesterday = without(instance, set(drawn[:tenth]))
    seconds = options.seconds * (SMALL_SHARE if len(ids) <= SMALL and not options.instances else 1)
    old = ad.heuristic(yesterday, time_limit=seconds)
    days = {
        "orders": without(instance, set(drawn[tenth:])),
        "line": with_a_line_closed(yesterday, old),
        "fleet": with_a_smaller_fleet(yesterday, old),
    }
    for change, today in days.items():
        if today is not None:
            case = {"instance": instance.name, "objective": old.objective, "change": change}
            afresh = ad.heuristic(today, time_limit=seconds)
            yield case | {"customers": len(today.customers)} | measure(today, old, afresh, flags)


def rows(options, flags):
    if options.pair:
        yesterday, today = map(as_instance, options.pair)
        old, afresh = (ad.solve(each, time_limit=options.seconds) for each in (yesterday, today))
        yield {"instance": today.name, "afresh_is": afresh.status} | measure(today, old, afresh, flags)
        return
    instances = [as_instance(each) for each in options.instances or LIBRARY]
    if not options.instances:
        instances.append(ad.generate(300, 20, seed=1, windows="mixed", margin_s=60, **DAY).replace(name="a day of 300"))
    for instance in instances:
        yield from changed_days(instance, options, flags)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--pair", nargs=2, metavar=("YESTERDAY", "TODAY"))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    words = sys.argv[1:]
    own = words.index("--") if "--" in words else len(words)
    table = []
    for row in rows(parser.parse_args(words[:own]), words[own + 1 :]):
        print(row, file=sys.stderr, flush=True)
        table.append(row)
    print(pd.DataFrame(table).to_string(index=False))


if __name__ == "__main__":
    main()
