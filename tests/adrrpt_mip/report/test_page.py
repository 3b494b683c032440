"""The page, in a real browser."""

import re
import shutil
import subprocess

import pytest

import adrrpt_mip as ad
from adrrpt_mip import Route, Walk
from adrrpt_mip.report.itinerary import itineraries
from adrrpt_mip.report.page.figures import parts_of_the_cost
from tests.harbour import DURATION_S, ROUTE, TRAVEL_S, harbour, harbour_data, step, with_windows
from tests.harbour_day import COURIERS_CUSTOMER, harbour_day, solved_day
from tests.random_instances import random_instance
from tests.town import MARKUP


def rider(result):
    return next(k for k, route in enumerate(result.routes, 1) if "007" in route.customers)


def test_the_page_shows_the_plan(visit, town, solved):
    page = visit(town, solved)
    assert page.inner_text("#status") == "optimal"
    assert f"{solved.cost_s:,} s" in page.inner_text(".tiles")
    assert "50%" in page.locator(".tiles div", has_text="Routes that ride").inner_text()
    assert [page.locator(f"#map .{kind}").count() for kind in ("line", "route", "ride", "customer")] == [2, 2, 2, 3]
    dashes = "path => getComputedStyle(path).strokeDasharray"
    assert page.eval_on_selector("#map .ride", dashes) == "none" != page.eval_on_selector("#map .walk", dashes)
    row = page.locator(f"button.row[data-robot='{rider(solved)}']")
    assert "5 of 5" in row.inner_text()
    assert f"{solved.figures[rider(solved) - 1].metres / 16_000:.0%}" in row.inner_text()
    ride, bar = (row.locator(part).first.bounding_box()["width"] for part in (".is-ride", ".bar"))
    assert ride / bar == pytest.approx(900 / solved.figures[rider(solved) - 1].duration_s, abs=0.005)
    assert page.eval_on_selector("#bounds", "image => image.naturalWidth") > 0


def test_a_click_picks_a_robot_out_and_names_stay_text(visit, town, solved):
    page, number = visit(town, solved), rider(solved)
    page.locator(f".visits[data-robot='{number}'] .customer").first.click()
    assert (
        page.get_attribute(".route.picked", "data-robot")
        == page.get_attribute(".row.picked", "data-robot")
        == str(number)
    )
    assert float(page.eval_on_selector(".route:not(.picked)", "route => getComputedStyle(route).opacity")) < 0.5
    assert f"Deliver 2 to {MARKUP}" in page.inner_text(f"#itinerary-{number}")
    assert page.inner_text("h1") == town.name
    assert (page.locator("img").count(), page.locator("script").count()) == (1, 1)

    page.click(f"button.row[data-robot='{3 - number}']")
    assert page.is_visible(f"#itinerary-{3 - number}")
    assert not page.is_visible(f"#itinerary-{number}")
    page.keyboard.press("Escape")
    assert page.is_visible("#overview")
    assert page.locator(".picked").count() == 0


def test_the_map_zooms_and_pans_while_pins_keep_their_size(visit, town, solved):
    page = visit(town, solved)

    def box(selector):
        return page.eval_on_selector(selector, "shape => shape.getBoundingClientRect().toJSON()")

    page.locator("#map").scroll_into_view_if_needed()
    page.click("#zoom-reset")
    ride, depot = box("#map .ride"), box("#map .depot")
    page.click("#zoom-in")
    assert box("#map .ride")["height"] == pytest.approx(1.6 * ride["height"], rel=0.02)
    assert box("#map .depot")["width"] == pytest.approx(depot["width"], abs=0.5)
    page.click("#zoom-reset")

    x, y = depot["x"] + depot["width"] / 2, depot["y"] + depot["height"] / 2
    page.locator("#map").evaluate(
        "(map, init) => map.dispatchEvent(new WheelEvent('wheel', init))",
        {"deltaY": -400, "clientX": round(x), "clientY": round(y)},
    )
    assert box("#map .ride")["height"] > 2 * ride["height"]
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 50, y - 30)
    page.mouse.up()
    assert (box("#map .depot")["x"], box("#map .depot")["y"]) == pytest.approx(
        (depot["x"] + 50, depot["y"] - 30), abs=2
    )


def test_an_instance_without_coordinates_gets_a_schematic_map(visit):
    instance = next(filter(lambda i: ad.solve(i).routes, (random_instance(seed, 4) for seed in range(50))))
    page = visit(instance, ad.solve(instance))
    assert "Schematic" in page.inner_text(".caption")
    assert page.locator("#map .customer").count() == 4


def test_the_page_opens_with_the_day_and_the_bounds_come_last(visit):
    gone = {"customer": {"id": "x", "name": "Far <i>", "address": "Quay 1", "demand": 1}, "reason": "no way there"}
    courier = {"customer": {"id": COURIERS_CUSTOMER, "demand": 1}, "reason": "no walk reaches it"}
    day = harbour_day(unreachable=[gone, courier], date="2024-05-15", load_unit={"name": "kg", "decimals": 1})
    page = visit(day, solved_day())
    assert [text.split("\n") for text in page.locator("#headlines div").all_inner_texts()] == [
        ["Robots", "1", "on 2 routes"],
        ["Cost of the day", "18.45", "in the currency of the prices"],
        ["Delivered by robot", "2", "of 4 customers"],
        ["Left to a courier", "1", "of 4 customers"],
        ["Left out, out of reach", "1", "of 4 customers"],
    ]
    assert "Wednesday 15 May 2024" in page.inner_text("header")
    assert all(text in page.inner_text("#left-out") for text in ("Far <i>", "Quay 1", "no way there"))
    assert all(text in page.inner_text("#skipped") for text in (COURIERS_CUSTOMER, "no walk reaches it", "4.01"))
    assert "0.3 kg" in page.inner_text("#deliveries")
    tops = [page.locator(part).bounding_box()["y"] for part in ("#headlines", "#caveats", "#map", "#search")]
    assert tops == sorted(tops)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 340


@pytest.mark.parametrize(
    ("objective", "cost", "parts"), [("travel", TRAVEL_S, [600, 480]), ("duration", DURATION_S, [600, 540, 440, 120])]
)
def test_the_parts_of_a_cost_in_seconds_add_up_to_it(objective, cost, parts):
    result = ad.Result("harbour", objective, "feasible", cost, None, (ROUTE,))
    assert [part.amount for part in parts_of_the_cost(harbour(), result, itineraries(harbour(), result))] == parts
    assert sum(parts) == cost


def test_a_connection_has_its_slack_and_what_comes_next_and_no_walk_is_of_0_m(visit):
    walks = [[a, b, 0 if "depot" in (a, b) else metres] for a, b, metres in harbour_data()["walking"]["pairs_m"][:-2]]
    trips = harbour_data()["trips"]
    trips[0] |= {"line": "F1", "headsign": "Islands"}
    trips[1]["repeat"]["until"] = "08:31"
    steps = (step(Walk, "depot", "pier", "08:09:18", "08:09:18"), *ROUTE.steps[1:-1])
    route = Route("robot", (*steps, step(Walk, "pier", "depot", "08:34:30", "08:34:30")))
    instance = with_windows(harbour(walking={"pairs_m": walks}, trips=trips), a=[("08:15", "08:25")])
    page = visit(instance, ad.Result("harbour", "travel", "feasible", TRAVEL_S - 200, None, (route,)))
    page.click(".entry")
    assert "Ride F1 towards Islands, from pier to Città" in page.inner_text("#itinerary-1")
    assert page.locator(".connection").all_inner_texts() == [
        "12 s to spare · next: F1 at 08:20, 10 min later",
        "5 min 20 s to spare · no later departure in the timetable",
    ]
    assert not re.search(r"\b0 m\b", page.content())
    track, window = (page.locator(f"button.row {part}").bounding_box() for part in (".track", ".window"))
    shares = [(window["x"] - track["x"]) / track["width"], window["width"] / track["width"]]
    assert shares == pytest.approx([342 / 1512, 600 / 1512], abs=0.005)


def test_the_simulation_and_the_fleets_are_shown_with_their_own_figures(visit, town, solved, tmp_path):
    simulation, fleets = ad.simulate(town, solved, days=50), ad.compare_fleets(town, iterations=1)
    simulation.write(tmp_path / "days.json")
    fleets.write(tmp_path / "fleets.json")
    town.write(tmp_path / "town.json")
    from_objects = visit(town, solved, simulation=simulation, fleets=fleets).inner_text("main")
    page = visit(tmp_path / "town.json", solved, simulation=tmp_path / "days.json", fleets=tmp_path / "fleets.json")
    assert page.inner_text("main") == from_objects

    missed = simulation.missed_connections
    expected = f"Missed connections\t{missed.value:.1%}\t{missed.low:.1%} to {missed.high:.1%}"
    assert expected in page.inner_text("#shares")
    assert f"behind plan\n{simulation.punctual.value:.1%}" in page.inner_text("#headlines")
    assert f"Missed connections on those days: {missed.value:.1%} of all" in page.inner_text("#caveats")
    assert "are not measured" in page.inner_text("#caveats")
    assert "mean_delay_s" in page.text_content("#simulation details")
    assert f"{simulation.weakest_connections()[0].missed_first.value:.1%}" in page.inner_text("#weakest")
    assert page.locator(".missed").all_text_contents() == [
        f"missed on {each.missed:.1%} of simulated days" for each in simulation.connections
    ]
    van = fleets.table.loc["diesel van"]
    costs = page.locator("#fleets tr:has-text('diesel van') [data-title='EUR a day']").all_inner_texts()
    assert costs == [f"{van.cost_eur:,.2f}", f"{van.money_cost_eur:,.2f}"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext, of poppler-utils")
def test_the_page_prints_whole_whether_or_not_a_robot_is_picked(visit, tmp_path):
    generated = ad.generate(60, 12, seed=1)
    customers = [{**dict(each), "name": f"Shop{each.id}x"} for each in generated.customers]
    instance = generated.replace(customers=customers)
    result = ad.heuristic(instance, method="ci")
    page = visit(instance, result)

    def printed():
        page.pdf(path=tmp_path / "page.pdf", format="A4")
        return subprocess.check_output(["pdftotext", "-raw", tmp_path / "page.pdf", "-"], text=True)

    unpicked = printed()
    page.click(".entry")
    page.click("#zoom-in")
    assert sorted(printed().split()) == sorted(unpicked.split())  # a route that was picked is drawn last
    assert unpicked.count("Back at the depot") == len(result.routes)
    assert sorted(re.findall(r"Deliver \d+ to\s(\w+)", unpicked)) == sorted(each["name"] for each in customers)
    assert all(unpicked.count(each["name"]) >= 3 for each in customers)  # the list, the walk and the delivery
    assert page.is_visible(".atlas #itinerary-1")
    assert not page.is_visible("#itinerary-2")
