"""Tables 8 and 9 of the paper on generated instances: the means of `compare_fleets` for each size.

Usage: python benchmarks/fleets.py [--customers N ...] [--instances N] [--time-limit S]
"""

import argparse

import pandas as pd

import adrrpt_mip as ad


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[100, 300, 500])
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=2.0, help="seconds for each search")
    given = parser.parse_args()
    for customers in given.customers:
        instances = (ad.generate(customers, 20, seed=seed) for seed in range(1, given.instances + 1))
        tables = pd.concat(ad.compare_fleets(instance, time_limit=given.time_limit).table for instance in instances)
        means = tables.groupby("fleet", sort=False).agg(lambda column: column.mean(skipna=False))
        print(f"{customers} customers\n{means.round(2).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
