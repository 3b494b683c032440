"""Twins, and that keeping them in order loses no optimum."""

import random

import numpy as np
import pytest

import adrrpt_mip as ad
from instances.network.network import build_network
from instances.network.twins import first_at_address, first_twins, keeps_twins_in_order
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from tests.adrrpt_mip.formulations.test_exactness import assert_proves
from tests.brute_force import optimum
from tests.profiled import profiled
from tests.random_instances import random_data


def at_few_addresses(seed, customers=6):
    """Most customers move in with one of the first two. Some take on that one's demand, service or windows too."""
    rng, data = random.Random(seed), random_data(seed, customers, windows=seed % 2)
    rows, first = data["customers"], len(data["depots"]) + len(data["stops"])
    hosts = [k if k < 2 or rng.random() < 0.2 else rng.choice([0, 0, 1]) for k in range(customers)]
    for row, host in zip(rows, hosts, strict=True):
        row.update({key: rows[host].get(key) for key in ("demand", "service_s", "windows") if rng.random() < 0.7})
    places, matrix = [*range(first), *(first + host for host in hosts)], data["walking"]["matrix_m"]
    return Instance(**{**data, "walking": {"matrix_m": [[matrix[a][b] for b in places] for a in places]}})


def test_twins_share_their_walks_windows_and_under_windows_their_service():
    morning = [["09:00", "10:00"]]
    rows = [{}, {"service_s": 60}, {"windows": morning}, {"windows": morning}, {"windows": morning, "service_s": 9}, {}]
    customers = [{"id": f"c{k}", "lat": 45.01, "lon": 9, "demand": 1, **row} for k, row in enumerate(rows)]
    instance = Instance(
        start="08:00",
        end="12:00",
        speed_kmh=5,
        depots=[{"id": "d", "lat": 45, "lon": 9}],
        customers=[*customers, {"id": "next door", "lat": 45.01001, "lon": 9, "demand": 1}],
        fleet=[{"id": "f", "depot": "d", "capacity": 9}],
        walking={"detour": 1},
    )
    network = build_network(instance)
    assert first_twins(network).tolist() == [0, 0, 2, 2, 4, 0, 6, 7]
    tails, heads = np.array([(0, 5), (5, 0), (0, 1), (1, 5), (2, 3), (3, 2), (4, 2), (6, 0)]).T
    assert keeps_twins_in_order(network, tails, heads).tolist() == [True, False, True, False, True, False, True, True]


@pytest.mark.parametrize("seeds", [range(24), pytest.param(range(24, 400), marks=pytest.mark.slow)])
def test_routes_match_brute_force_with_twins(seeds):
    with_twins = 0
    for seed in seeds:
        instance, objective = at_few_addresses(seed, 5), ("travel", "duration")[seed // 2 % 2]
        with_twins += len(set(first_twins(build_network(instance))[:5].tolist())) < 5
        result = ad.solve(instance, objective=objective, formulation="routes", warm_start="none")
        assert_proves(result, optimum(instance, objective))
    assert with_twins > len(seeds) // 2


def test_twins_keep_the_same_journeys_when_one_is_refined():
    n_twins = 0
    for seed in range(20):
        if (networks := profiled(at_few_addresses(seed), "travel")) is None:
            continue
        address = first_at_address(networks.real)
        refined = networks.refined(np.array([0]), Budget())
        assert refined.exact_origins.tolist() == (address == 0).tolist()
        n_twins += np.count_nonzero(address == 0) - 1
    assert n_twins > 12
