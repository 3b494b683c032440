from collections import Counter

import numpy as np
import pytest

from instances.city.reach import allowed_walks, unreachable_alone
from instances.problem.model import WalkPairs
from instances.runtime.budget import Budget
from tests.brute_force import BruteForce
from tests.random_instances import random_instance


@pytest.mark.parametrize(("windows", "seeds"), [(False, 400), (True, 120)])
def test_agrees_with_exhaustive_search(windows, seeds):
    verdicts = Counter()
    for seed in range(seeds):
        instance = random_instance(seed, windows=windows)
        if seed % 2:  # so short a range that most customers need rides
            instance = instance.replace(range_m=1000 + 5 * seed)
        metres = instance.walking.metres
        ways = np.nonzero(metres >= 0)
        found, search = unreachable_alone(instance, WalkPairs(*ways, metres[ways])), BruteForce(instance, "duration")
        assert unreachable_alone(instance, allowed_walks(instance, Budget())) == found, seed
        fleets = [k for k, fleet in enumerate(instance.fleet) if fleet.count != 0]
        for k, customer in enumerate(instance.customers):
            out_of_reach = all(search.route_cost(fleet, (k,)) is None for fleet in fleets)
            assert (customer.id in found) == out_of_reach, (seed, customer.id)
            verdicts[out_of_reach] += 1
            if "window" in found.get(customer.id, ""):
                verdicts["window"] += 1
    assert min(verdicts[True], verdicts[False]) > seeds / 4
    assert (verdicts["window"] > seeds / 40) == windows
