import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run

PRICES = {"hour_price": 1.2, "km_price": 0.01, "ride_price": 0.5, "robot_price": 25, "skip_price": 8}


def test_prices_make_the_objective_money_and_move_no_customer(tmp_path, capsys):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in PRICES.items()]
    out = tmp_path / "day.json"
    assert run(["generate", "--customers=4", "--capacity=4", "--turnaround-s=900", *flags, f"--out={out}"]) == 0
    assert "objective is money, since prices are given" in capsys.readouterr().out
    name = "rome-c4-q4-s0-money-hour1.20-km0.01-ride0.50-robot25-skip8-turnaround900"
    assert ad.read_instance(out) == ad.generate(4, 4).replace(name=name, objective="money", turnaround_s=900, **PRICES)


def test_a_turnaround_alone_keeps_the_objective():
    instance = ad.generate(2, 4, turnaround_s=0)
    assert (instance.name, instance.objective) == ("rome-c2-q4-s0-turnaround0", "travel")


@pytest.mark.parametrize("arguments", [{"skip_price": 8}, {"robot_price": 25, "objective": "travel"}])
def test_prices_that_play_no_part_are_a_warning(arguments):
    with pytest.warns(UserWarning, match="prices play no part.* the objective is travel"):
        assert ad.generate(2, 4, **arguments).objective == "travel"
