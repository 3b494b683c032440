import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adrrpt_mip as ad
from tests.brute_force import optimum
from tests.harbour import harbour, with_windows
from tests.random_instances import random_instance


def test_the_printed_model_serves_customers_without_leaving_the_depot():
    result = ad.bound(harbour(), objective="travel", as_printed=True)
    assert (result.status, result.bound_s, result.routes) == ("unknown", 200 + 50 + 150, ())
    assert "never meet their robot's depot" in result.notes[0]


def test_it_needs_the_papers_objective():
    with pytest.raises(ad.InputError, match="objective travel"):
        ad.bound(harbour(), objective="duration", as_printed=True)


def test_it_refuses_windows_by_name():
    instance = with_windows(b=[["09:00", "10:00"]])
    with pytest.raises(ad.InputError, match="no time windows, and customer 'b' has"):
        ad.bound(instance, objective="travel", as_printed=True)


@pytest.mark.parametrize(
    ("name", "bound"), [("worked-example", 1080), pytest.param("plain-3", 5058, marks=pytest.mark.slow)]
)
def test_known_values(shared, name, bound):
    assert ad.bound(shared / "cases" / f"{name}.json", objective="travel", as_printed=True).bound_s == bound


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_its_bound_holds_for_the_problem(seed):
    instance = random_instance(seed, 3, margin_s=seed % 3 * 60)
    if (cost := optimum(instance, "travel")) is not None:
        result = ad.bound(instance, objective="travel", as_printed=True, node_limit=5)
        assert result.status == "unknown"
        assert result.bound_s <= cost
