"""Tables 8 and 9 of the paper on generated instances: the means of `compare_fleets` for each size.

Usage: python benchmarks/fleets.py [--customers N ...] [--instances N] [--time-limit S | --iterations N] [--fare EUR]
"""

import argparse

import pandas as pd

import adrrpt_mip as ad

FLEETS = ("robot and transit", "diesel van", "electric van")
TABLE_9_EUR = {
    100: (554.75, 1589.50, 1696.19),
    200: (860.92, 2749.39, 2935.56),
    300: (1219.94, 3887.15, 4150.32),
    400: (1503.58, 5024.43, 5364.86),
    500: (1834.88, 6094.37, 6505.13),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[100, 300, 500])
    parser.add_argument("--instances", type=int, default=3)
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--time-limit", type=float, default=2.0, help="seconds for each search")
    limit.add_argument("--iterations", type=int, help="for each search, which makes the figures repeatable")
    parser.add_argument("--fare", type=float, default=0.0, help="euros a ride; the paper has none")
    given = parser.parse_args()
    search = {"time_limit": given.time_limit} if given.iterations is None else {"iterations": given.iterations}
    assumptions = {"robot": {"fare_eur_per_ride": given.fare}}
    for customers in given.customers:
        instances = (ad.generate(customers, 20, seed=seed) for seed in range(1, given.instances + 1))
        tables = pd.concat(ad.compare_fleets(instance, assumptions, **search).table for instance in instances)
        means = tables.groupby("fleet", sort=False).agg(lambda column: column.mean(skipna=False))
        means["table_9_eur"] = pd.Series(TABLE_9_EUR.get(customers), FLEETS, float)
        print(f"{customers} customers\n{means.round(2).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
