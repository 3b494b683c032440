import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from tests.town import WEDNESDAY, import_town, write_feed

# The one ride to the docks arrives at 09:15, and the one back leaves at 10:00.
CUSTOMERS = """id,lat,lon,service_min,Opening hours,Deliver by
open,45.061,9.001,5,"9.30-12, 13-17",
always,45.061,9.001,5,24/7,
shut,45.061,9.001,5,closed,
urgent,45.061,9.001,5,9-17,9:10
late,45.061,9.001,5,11-17,
"""


def test_customers_whose_hours_cannot_be_met_are_out_of_reach(tmp_path):
    city = import_town(tmp_path, customers=CUSTOMERS, range_m=2000)
    assert city.unreachable.keys() == {"shut", "urgent", "late"}
    assert city.unreachable["shut"].endswith("from 08:00 to 18:00 on Wednesday, given 'Opening hours': closed")
    assert "window" in city.unreachable["late"]
    assert "the deadlines in 'Deliver by': a service ends by then" in city.kept
    assert "windows for 4 customers, and 1 open all through the day" in city.kept
    assert "no time of this day for 'shut'" in city.instance.notes[0]
    assert ad.solve(city.instance).status == "infeasible"


def test_the_command_drops_them_and_takes_a_margin(tmp_path, capsys):
    (tmp_path / "customers.csv").write_text(CUSTOMERS)
    files = {"--gtfs": write_feed(tmp_path / "town.zip"), "--customers": tmp_path / "customers.csv"}
    flags = {**files, "--date": WEDNESDAY, "--depot": "45.001,9", "--range-m": 2000, "--out": tmp_path / "city.json"}
    command = ["import", *(str(part) for flag in flags.items() for part in flag), "--drop-unreachable"]
    assert run([*command, "--margin-s", "90"]) == 0
    assert "margin         90 s" in capsys.readouterr().out
    instance = ad.read_instance(tmp_path / "city.json")
    assert instance.margin_s == 90
    assert [note.partition(",")[0] for note in instance.notes] == [
        "The import of customers.csv found no demand column",
        "The import of customers.csv",
    ]
    assert "row 2, warned that 5 different customers share one position" in instance.notes[1]
    assert [each.windows for each in instance.customers] == [((34_200, 43_200), (46_800, 61_200)), None]
    assert ad.solve(instance).status == "optimal"
    assert run([*command, "--margin-s", "-1"]) == 2


def test_a_margin_can_put_a_customer_out_of_reach(tmp_path):
    with pytest.raises(ad.InputError, match="no customer can be served alone"):
        import_town(tmp_path, range_m=2000, margin_s=3600, drop_unreachable=True)
