import pytest

import adrrpt_mip as ad
from adrrpt_mip.runs import suspects
from tests.town import import_town

SHEET = """id,name,address,lat,lon,Weight (kg),skip_price
near,Shop,Quay 1,45.061,9.001,1,
far,Outpost,Moor 3,45.2,9.0,1,5
"""
FAR = "For customer far (Outpost, Moor 3), no round trip fits both the range and the hours."
NO_TIME = {"time_limit": 1e-6}


@pytest.fixture
def town(tmp_path):
    return import_town(tmp_path, customers=SHEET).instance.replace(notes=())


@pytest.fixture(autouse=True)
def _enough_time_on_a_busy_machine(monkeypatch):
    monkeypatch.setattr("adrrpt_mip.runs.conclusion._HINT_S", 30)


@pytest.mark.parametrize("method", [ad.solve, ad.heuristic])
def test_they_are_named_with_reasons_whether_or_not_there_is_a_proof(town, method):
    bare = town.replace(unreachable=())
    proved, hurried = method(bare), method(bare, **NO_TIME)
    assert (proved.status, proved.notes) == ("infeasible", ("No robot can serve 'far' alone.", FAR))
    assert (hurried.status, hurried.message) == ("unknown", None)
    assert hurried.notes[:2] == ("No robot can serve 'far' alone. In company they may still be served.", FAR)


def test_nobody_is_named_who_has_come_within_reach_or_may_go_by_courier(town):
    for instance in (town.replace(range_m=None), town.replace(objective="money")):
        (advice,) = ad.solve(instance, **NO_TIME).notes
        assert advice.startswith("To get a plan")


def test_with_no_time_for_the_test_the_imports_finding_is_given_as_such(town, monkeypatch):
    monkeypatch.setattr(suspects, "_SECONDS_A_CALL", 100)
    heading = "At the import, no robot could serve 'far' alone. In company they may still be served."
    assert ad.solve(town, **NO_TIME).notes[:2] == (heading, FAR)


def test_loads_are_given_in_their_unit(tmp_path):
    heavy = import_town(tmp_path, customers=SHEET.replace("9.001,1,", "9.001,20.5,")).instance
    result = ad.solve(heavy)
    assert result.message == "load: the demand of 'near' (up to 20.5 kg) is over the largest capacity, 20.0 kg"
    assert "For customer near (Shop, Quay 1), its demand of 20.5 kg is over the capacity of 20.0 kg." in result.notes
    assert (
        "is 21.5 kg in all, but 1 robot can carry only 21.0 kg"
        in ad.solve(heavy.replace(capacity=210), robots=1).message
    )
