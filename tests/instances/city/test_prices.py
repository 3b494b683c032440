import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from tests.town import FEED, WEDNESDAY, import_town, write_feed

SHEET = """id,lat,lon,demand,skip_price,window
near,45.061,9.001,1,,
far,45.2,9.0,1,12.5,
closed,45.059,9.002,1,0,20:00-21:00
heavy,45.0,9.001,21,,
"""


def test_the_flags_reach_the_instance_and_the_account(tmp_path, capsys):
    (tmp_path / "c.csv").write_text(SHEET)
    files = ["--gtfs", str(write_feed(tmp_path / "town.zip", FEED)), "--customers", str(tmp_path / "c.csv")]
    flags = "--hour-price 1.2 --km-price 0.01 --ride-price 0.5 --robot-price 25 --skip-price 8 --turnaround-s 0"
    place = ["--date", str(WEDNESDAY), "--depot", "45,9", "--out", str(tmp_path / "city.json")]
    assert run(["import", *files, *place, *flags.split()]) == 0
    instance, said = ad.read_instance(tmp_path / "city.json"), capsys.readouterr().out
    assert (instance.objective, dict(instance.prices)) == ("money", {"hour": 1.2, "km": 0.01, "ride": 0.5})
    assert (instance.fleet[0].price, instance.fleet[0].turnaround_s) == (25, 0)
    assert [customer.skip_price for customer in instance.customers] == [8, 12.5, 0, 8]
    assert "money, since prices are given" in said
    assert "'skip_price' for 2 customers, from 0.00 to 12.50\n  a courier's price of 8.00 for 2 other" in said


def test_only_those_without_a_courier_are_dropped(tmp_path):
    imported = import_town(tmp_path, customers=SHEET, robot_price=25, drop_unreachable=True)
    assert [customer.id for customer in imported.instance.customers] == ["near", "far", "closed"]
    assert imported.unreachable.keys() == {"far", "closed", "heavy"}
    assert "1 customer can't be served alone (left out)\n  heavy" in str(imported)
    assert "2 customers can't be served alone (kept, for a courier)\n  far" in str(imported)
    assert "no time of this day for 'closed'" in imported.instance.notes[0]
    assert ad.solve(imported.instance).cost == 2500 + 1250


@pytest.mark.parametrize("settings", [{}, {"skip_price": 8}, {"robot_price": 25, "objective": "duration"}])
def test_under_another_objective_a_courier_saves_nobody(tmp_path, settings):
    imported = import_town(tmp_path, customers=SHEET, drop_unreachable=True, **settings)
    assert (imported.instance.objective, len(imported.instance.customers)) == ("duration", 1)
    assert any(warning.startswith("prices play no part") for warning in imported.warnings)


def test_money_without_prices_is_a_warning_and_a_bad_price_an_error(tmp_path):
    assert "are all free" in import_town(tmp_path, objective="money").warnings[-1]
    with pytest.raises(ad.InputError, match=r"km_price: must have at most two decimals, not 0\.005"):
        import_town(tmp_path, km_price=0.005)
    with pytest.raises(ad.InputError, match="can be counted exactly"):
        import_town(tmp_path, hour_price=99_999.99, km_price=0.01)
