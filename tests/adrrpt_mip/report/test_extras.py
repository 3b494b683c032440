"""What a report takes besides the plan, and what it refuses."""

import json

import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.report.fleet_figures import fleet_figures_of
from adrrpt_mip.report.style import robot_colour
from tests.harbour import harbour
from tests.town import write_osm


@pytest.fixture(scope="module")
def fleets(town):
    return ad.compare_fleets(town, iterations=1)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (lambda town: {"customers": [{**dict(each), "demand": 1} for each in town.customers]}, "customers"),
        (lambda town: {"trips": town.trips[:1]}, "trips"),
        (lambda town: {"capacity": 9}, "robots"),
        (lambda town: {"walking": {"detour": 1.1}}, "walks"),
        (lambda town: {"margin_s": 5}, "hours, rules or fares"),
    ],
)
def test_a_comparison_of_another_instance_is_refused_even_under_the_same_name(town, fleets, change, part):
    with pytest.raises(ad.InputError, match=f"fleets: was made for another instance, .* which has other {part};"):
        fleet_figures_of(town.replace(**change(town)), fleets)


def test_a_comparison_holds_for_any_number_of_robots(town, fleets):
    assert [row.fleet for row in fleet_figures_of(town.replace(robots=2), fleets).rows] == list(fleets.table.index)


def test_a_table_or_a_damaged_file_is_no_comparison(town, fleets, tmp_path):
    fleets.write(tmp_path / "fleets.csv")
    with pytest.raises(ad.InputError, match=r"fleets\.csv: is not JSON.*--out FILE\.json"):
        fleet_figures_of(town, tmp_path / "fleets.csv")
    with pytest.raises(ad.InputError, match="fleets: must be a FleetComparison or the path of a file, not DataFrame"):
        fleet_figures_of(town, fleets.table)
    data = fleets.to_dict()
    data["rows"][1]["km"] = "far"
    (tmp_path / "fleets.json").write_text(json.dumps(data))
    with pytest.raises(ad.InputError, match=r"fleets\.json: rows\[1\]: km: must be a number"):
        fleet_figures_of(town, tmp_path / "fleets.json")


@pytest.mark.parametrize(
    ("name", "extras", "message"),
    [
        ("plan.png", {"osm": "streets.osm"}, r"osm: only a report that ends in \.html shows it"),
        ("plan.csv", {"simulation": "days.json"}, r"simulation: only a report that ends in \.html or \.xlsx"),
        ("plan.html", {"osm": 5}, "osm: must be the path of a file"),
        ("plan.html", {"osm": "missing.osm"}, r"missing\.osm: cannot read it"),
        ("plan.html", {"tiles": "https://{s}.example.org/{z}/{x}/{y}.png"}, "tiles: must be none, or a web address"),
        ("plan.html", {"tiles": "https://example.org/{z}/{x}.png"}, "tiles: must be none, or a web address"),
        ("plan.html", {"tiles": "https://a;b/{z}/{x}/{y}.png"}, "tiles: must be none, or a web address"),
        ("plan.html", {"tiles_credit": "Us"}, "tiles_credit: is for tiles of your own"),
    ],
)
def test_what_a_report_cannot_use_is_refused(town, solved, tmp_path, name, extras, message):
    with pytest.raises(ad.InputError, match=message):
        ad.write_report(town, solved, tmp_path / name, **extras)
    assert not list(tmp_path.iterdir())


def test_streets_need_coordinates_and_the_same_city(town, solved, tmp_path):
    osm = write_osm(tmp_path / "far.osm", {1: (10, 10), 2: (10.01, 10)}, [([1, 2], {"highway": "residential"})])
    with pytest.raises(ad.InputError, match=r"far\.osm: has no street or water near .* is it this city's"):
        ad.write_report(town, solved, tmp_path / "plan.html", osm=osm)
    with pytest.raises(ad.InputError, match="osm: a street map needs coordinates, and 'depot' has none"):
        ad.write_report(harbour(), ad.Result("", "travel", "unknown"), tmp_path / "plan.html", osm=osm)


def test_the_command_gives_each_report_what_it_can_show(town, solved, fleets, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in (("i", town), ("r", solved), ("f", fleets), ("s", ad.simulate(town, solved, days=5))):
        content.write(f"{name}.json")
    command = ["report", "i.json", "r.json", "--simulation", "s.json", "--fleets", "f.json", "--tiles", "none"]
    assert run([*command, "--out", "p.xlsx", "--out", "p.csv", "--out", "p.html"]) == 0
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert [f'id="{part}"' in page for part in ("simulation", "fleets", "load-tiles")] == [True, True, False]
    assert "Deliveries" in load_workbook("p.xlsx").sheetnames
    assert run([*command, "--out", "p.xlsx"]) == 2
    assert "fleets: only a report that ends in .html" in capsys.readouterr().err
    ad.simulate(harbour(), ad.solve(harbour()), days=5).write("s.json")
    assert run([*command, "--out", "p.html"]) == 2
    assert "s.json: was made for another plan" in capsys.readouterr().err


def test_robots_stay_apart_beyond_twelve():
    assert len({robot_colour(number) for number in range(1, 201)}) == 200
    instance = ad.generate(30, 4, seed=1)
    result = ad.heuristic(instance, method="ci")
    assert result.robots > 12
    numbers = [text.get_text() for text in ad.plot_map(instance, result, Figure().subplots()).texts]
    assert numbers == [str(number) for number in range(1, result.robots + 1)]
