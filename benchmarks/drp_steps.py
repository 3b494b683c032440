"""The destroy-and-repair steps a second of DRP (CI-SR, `travel`), against the paper's.

    python benchmarks/drp_steps.py

It runs on the library. The clock covers the whole search, with its first plan and its diversifications.
"""

import argparse
import time

from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.formats import read_instance
from instances.network.network import build_network
from instances.runtime.budget import Budget

PAPER = {"paper-q4-100-1": 74, "paper-q4-500-1": 14, "paper-q20-100-1": 88, "paper-q20-500-1": 12}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    for name, paper in PAPER.items():
        instance = read_instance(name)
        search(build_network(instance, "travel"), HeuristicSettings("drp", iterations=1), Budget())  # loads the kernels
        network, cpu = build_network(instance, "travel"), time.process_time()
        table = search(network, HeuristicSettings("drp"), Budget(options.seconds)).statistics
        rate = table["destroys"] / table["seconds"]
        print(
            f"{name}: {rate:,.0f} steps a second, {rate / paper:.0f} times the paper's; "
            f"{table['diversifications']} diversifications; {table['first_cost_s']} s to {table['final_cost_s']} s; "
            f"CPU {time.process_time() - cpu:.1f} s"
        )


if __name__ == "__main__":
    main()
