"""What it gains to search routes and their robots together, over planning for `duration` and chaining afterwards.

    python benchmarks/chained.py INSTANCE [--seconds 60] [--threads 2]

The instance is a file or a name from the library, with prices and a turnaround. Both searches are `drp-plus` with the
same time. The routes for `duration` are chained in two ways: at their own times, and at whatever times and with
whatever journeys make the day cheaper. Every cost is the checker's.
"""

import argparse
import dataclasses

import adrrpt_mip as ad
from instances.formats import as_instance
from instances.network.networks import build_networks
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.problem.checker import check_plan
from instances.problem.cost_model import rates_of
from instances.problem.robots import with_robots
from instances.runtime.budget import Budget
from instances.transit.transit import build_transit


def retimed(instance, routes):
    network = build_networks(instance, build_transit(instance, rates_of(instance, "money"), Budget()), Budget()).real
    node = {name: number for number, name in enumerate(network.node_ids)}
    fleet = {each.id: number for number, each in enumerate(instance.fleet)}
    scheduler = Scheduler(network)
    plan = scheduler.plan([Tour(fleet[route.fleet], tuple(map(node.get, route.customers))) for route in routes])
    return None if plan is None else scheduler.routes(plan.tours)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    instance, limits = as_instance(options.instance), {"time_limit": options.seconds, "threads": options.threads}

    together = ad.heuristic(instance, objective="money", **limits)
    for_duration = ad.heuristic(instance.replace(turnaround_s=None), objective="duration", **limits)
    unnumbered = [dataclasses.replace(route, robot=None) for route in for_duration.routes]
    plans = {
        "together": (together.routes, together.skipped),
        "chained at their own times": (with_robots(instance, unnumbered), ()),
        "chained at any times": (retimed(instance, unnumbered), ()),
    }
    for way, (routes, skipped) in plans.items():
        if routes is None or not (routes or skipped):
            print(f"{way}: no plan")
            continue
        cost = check_plan(instance, routes, "money", skipped)
        robots = len({(route.fleet, route.robot) for route in routes})
        figures = f"{cost} cents, {robots} robots, {len(routes)} routes, {len(skipped)} skipped"
        print(f"{way}: {figures}; together saves {1 - together.cost / cost:.1%}")


if __name__ == "__main__":
    main()
