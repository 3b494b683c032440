import csv
import dataclasses
import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist, squareform

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.report.itinerary import itineraries
from adrrpt_mip.report.projection import Projection
from adrrpt_mip.results.fields import TracePoint
from instances.problem.model import WalkPairs
from tests.harbour import with_windows
from tests.random_instances import random_instance
from tests.town import CUSTOMERS, DEPOT, MARKUP, STOP_TIMES, WEDNESDAY, calls, import_town, write_feed


def new_axes():
    return Figure().subplots()


def test_itineraries_account_for_every_second_and_keep_formulas_as_text(town, solved, tmp_path):
    ad.write_report(town, solved, tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert sum(int(row["seconds"]) for row in rows) == solved.cost_s
    assert {row["to_id"] for row in rows if row["activity"] == "serve"} == {"007", "'=1+1", "near"}
    assert {row["line"] for row in rows} == {"", f"'@{MARKUP}", "Riverside"}
    last = {row["robot"]: (int(row["load_left"]), int(row["metres_so_far"])) for row in rows}
    assert list(last.values()) == [(0, figures.metres) for figures in solved.figures]


def test_geojson_has_longitude_first_and_rides_through_their_stops(town, solved, tmp_path):
    ad.write_report(town, solved, tmp_path / "plan.geojson")
    data = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))
    assert (data["type"], data["version"]) == ("FeatureCollection", 1)
    shapes = {}
    for feature in data["features"]:
        shapes.setdefault(feature["properties"]["kind"], []).append(feature["geometry"]["coordinates"])
    assert {kind: len(found) for kind, found in shapes.items()} == {
        "depot": 1,
        "stop": 2,
        "customer": 3,
        "walk": 7,
        "ride": 2,
    }
    assert shapes["ride"][0] == [[9, 45], [9, 45.02], [9, 45.04], [9, 45.06]]


def test_a_ride_on_a_loop_passes_the_stops_of_its_own_lap(tmp_path):
    loop = calls("up", "A 09:00:00", "C 09:05:00", "A 09:10:00", "B 09:15:00", "D 09:20:00")
    instance = import_town(
        tmp_path, {"stop_times": STOP_TIMES + loop + calls("down", "D 10:00:00", "A 10:15:00")}
    ).instance
    (robot,) = itineraries(instance, ad.solve(instance))
    assert [place.id for place in robot.doing("ride")[0].path] == ["A", "B", "D"]


def test_the_map_tells_walks_from_rides(town, solved):
    ax = new_axes()
    assert ad.plot_map(town, solved, ax) is ax
    drawn = {lines.get_gid(): lines for lines in ax.collections if lines.get_gid()}
    assert (len(drawn["walk"].get_segments()), len(drawn["ride"].get_segments())) == (7, 2)
    assert drawn["walk"].get_linestyle() != drawn["ride"].get_linestyle()
    assert np.ptp(drawn["ride"].get_segments()[0][:, 1]) == pytest.approx(6.67, abs=0.01)


def test_the_timeline_has_a_box_for_every_second(town, solved):
    bars = ad.plot_timeline(town, solved, new_axes()).collections
    seconds = {bar.get_label(): sum(np.ptp(box.vertices[:, 0]) for box in bar.get_paths()) for bar in bars}
    assert (seconds["ride"], seconds["serve"], sum(seconds.values())) == (1800, 450, solved.cost_s)


def test_bounds_are_drawn_in_minutes_to_the_end_of_the_search(solved):
    trace = (TracePoint(1, 600, None, "heuristic"), TracePoint(2, 600, 300, "root"))
    result = dataclasses.replace(solved, trace=trace, cost_s=600, bound_s=300, time_s=5)
    cost, bound = ad.plot_bounds(result, new_axes()).lines
    np.testing.assert_array_equal(cost.get_xydata(), [[1, 10], [2, 10], [5, 10]])
    np.testing.assert_array_equal(bound.get_xydata(), [[1, math.nan], [2, 5], [5, 5]])


def test_bounds_close_in_on_their_last_values_unless_results_share_the_axes(solved):
    first = dataclasses.replace(solved, trace=(TracePoint(1, 60_000, 0, "heuristic"),), cost_s=600, bound_s=600)
    ax = ad.plot_bounds(first, new_axes())
    assert ax.get_ylim() == pytest.approx((9.7, 10.3))
    low, high = ad.plot_bounds(solved, ax).get_ylim()
    assert low < 0 < 1000 < high


@pytest.mark.parametrize(("name", "start"), [("plots.png", b"\x89PNG"), ("plots.SVG", b"<?xml")])
def test_images_are_written_whatever_the_names(town, solved, tmp_path, name, start):
    ad.write_report(town, solved, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_result_without_a_plan_is_reported(town, tmp_path):
    result = ad.Result("town", "duration", "infeasible", message="too far")
    for name in ("page.html", "plots.svg", "plan.csv", "plan.geojson"):
        ad.write_report(town, result, tmp_path / name)
    assert "No plan exists. too far" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "There are no routes" in (tmp_path / "plots.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("gaps", [False, True])
def test_a_projection_without_coordinates_recovers_the_plane(gaps):
    metres = np.rint(squareform(pdist(np.random.default_rng(0).uniform(0, [3000, 1500], (61, 2))))).astype(int)
    near = np.nonzero(metres < 1200)
    instance = random_instance(0).replace(
        depots=[{"id": "D"}],
        stops=[],
        trips=[],
        customers=[{"id": f"C{k}", "demand": 1} for k in range(60)],
        fleet=[{"id": "F", "depot": "D", "capacity": 9}],
        walking=WalkPairs(*near, metres[near]) if gaps else {"matrix_m": metres},
    )
    projection = Projection(instance)
    assert projection.schematic
    assert np.median(abs(squareform(pdist(projection.points(instance.places))) - metres)) < 50


def test_any_instance_without_coordinates_gets_a_finite_projection():
    for seed in range(60):
        instance = random_instance(seed)
        projection = Projection(instance)
        low, high = projection.frame(instance.stops)
        assert np.isfinite(projection.points(instance.places)).all()
        assert (low < high).all()


def test_what_cannot_be_reported_is_refused_and_nothing_is_written(town, solved, tmp_path):
    with pytest.raises(ad.InputError, match=r"does not fit the instance .* route \d"):
        ad.write_report(town.replace(speed_kmh=5), solved, tmp_path / "page.html")
    with pytest.raises(ad.InputError, match="must end in one of"):
        ad.write_report(town, solved, tmp_path / "page.docx")
    with pytest.raises(ad.InputError, match="GeoJSON needs coordinates"):
        ad.write_report(random_instance(0), ad.Result("", "travel", "unknown"), tmp_path / "plan.geojson")
    assert not list(tmp_path.iterdir())


def test_from_a_feed_to_a_page_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_feed(tmp_path / "town.zip")
    (tmp_path / "c.csv").write_text(CUSTOMERS + "\x1b[2Jfar,45.2,9,1,0\n", encoding="utf-8")
    command = f"import --gtfs town.zip --date {WEDNESDAY} --customers c.csv --depot {DEPOT[0]},{DEPOT[1]} --out".split()
    assert run([*command, "i.json"]) == 0
    assert ad.read_instance("i.json") == ad.import_city("town.zip", WEDNESDAY, "c.csv", DEPOT).instance
    assert "\\x1b[2Jfar: no round trip" in capsys.readouterr().out
    assert run([*command, "c.csv"]) == 2

    filters = "--drop-unreachable --modes bus,tram --avoid-stops B --avoid-stops C --ride-hours 09:00-09:30,10:00-11:00"
    assert run([*command, "i.json", *filters.split()]) == 0
    assert [place.id for place in ad.read_instance("i.json").places] == ["depot", "A", "D", "007", "Café Noir"]
    assert run(["solve", "i.json", "--quiet", "--out", "r.json"]) == 0
    assert run(["report", "i.json", "r.json", "--out", "page.html", "--out", "map.png", "--plot", "map"]) == 0
    assert "Café Noir" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert run(["report", "i.json", "r.json", "--out", "map.png", "--plot", "pie"]) == 2


def test_every_report_shows_the_windows_and_the_wait_for_one(tmp_path):
    instance = with_windows(a=[("08:00", "08:20")], b=[("10:00", "10:00:30"), ("08:40", "09:00")])
    result = ad.solve(instance)
    for name in ("plan.csv", "plan.html"):
        ad.write_report(instance, result, tmp_path / name)
    hours = {"a": "08:00-08:20", "b": "08:40-09:00, 10:00-10:00:30"}
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as file:
        rows = [(row["activity"], row["to_id"], row["windows"]) for row in csv.DictReader(file) if row["windows"]]
    assert [row for row in rows if row[0] == "serve"] == [("serve", *each) for each in hours.items()]
    assert ("wait", "b", hours["b"]) in rows
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(f">open {text}<" in page for text in hours.values())
    assert "Wait for <bdi>b</bdi> to open" in page
    (lines,) = (
        each for each in ad.plot_timeline(instance, result, new_axes()).collections if each.get_label() == "window"
    )
    assert [line[:, 0].tolist() for line in lines.get_segments()] == [
        [28_800, 30_000],
        [31_200, 32_400],
        [36_000, 36_030],
    ]
    assert "wait to serve b" in result.summary()
    assert result.routes_frame()["wait_s"].sum() == result.steps_frame()["wait_s"].sum() > 1000


def test_geojson_has_the_windows_of_those_who_have_any(tmp_path):
    customers = 'id,lat,lon,hours\na,45.001,9.001,"9-12, 13-17"\nb,45.002,9.001,\n'
    instance = import_town(tmp_path, customers=customers).instance
    ad.write_report(instance, ad.solve(instance), tmp_path / "plan.geojson")
    features = [each["properties"] for each in json.loads((tmp_path / "plan.geojson").read_text())["features"]]
    assert {each["id"]: each["windows"] for each in features if "windows" in each} == {"a": "09:00-12:00, 13:00-17:00"}
