"""The page's map: streets, walks along them, labels, touch, and tiles from a server of our own."""

import io
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PIL import Image

import adrrpt_mip as ad
from adrrpt_mip.report.atlas import backdrop
from adrrpt_mip.report.atlas.drawing import Drawing
from adrrpt_mip.report.itinerary import itineraries
from tests.instances.city.test_streets import STREET, at
from tests.town import import_town, write_osm

BOX = "shape => shape.getBoundingClientRect().toJSON()"


def block(folder, customers="", measured=True, shortcut=None, **settings):
    """A street in a U, 200 m wide and 500 m deep, round a pond. The depot and a customer are at its two ends."""
    corners = [(0, 0), (0, 500), (200, 500), (200, 0), (50, 200), (150, 200), (100, 300)]
    nodes = {number: at(*corner) for number, corner in enumerate(corners, 1)}
    ways = [([1, 2, 3, 4], STREET | {"name": "U &lt;b&gt;"}), ([5, 6, 7, 5], {"natural": "water"})]
    osm = write_osm(folder / "block.osm", nodes, [*ways, ([1, 4], shortcut or {})])
    customers = "id,lat,lon\nend,{},{}\n".format(*at(200, -10)) + customers
    city = import_town(folder, customers=customers, depots=at(0, -10), osm=osm if measured else None, **settings)
    return city.instance, ad.solve(city.instance), osm


def drawing_of(instance, result, osm):
    return Drawing(instance, itineraries(instance, result), osm)


def test_walks_follow_the_streets_and_change_no_figure(visit, tmp_path):
    instance, result, osm = block(tmp_path, measured=False)
    figures = ("#headlines", "#bill", "#timeline", "#itinerary-1")
    page = visit(instance, result)
    plain = [page.text_content(part) for part in figures]
    page = visit(instance, result, osm=osm)
    assert [page.text_content(part) for part in figures] == plain
    metres = page.evaluate("document.querySelector('.walk').getTotalLength() * map.dataset.metresPerUnit")
    assert metres == pytest.approx(2 * 1220, abs=1)
    assert "for 2 walks: 520 m in all, where 2,440 m are drawn" in page.inner_text(".caption")
    assert [page.locator(f"#scenery .{kind}").count() for kind in ("street", "water")] == [1, 1]
    assert page.locator("#labels .placed").all_text_contents() == ["depot", "U <b>"]
    assert page.inner_text("#credit").strip() == "© OpenStreetMap contributors"


def test_a_couriers_far_customer_does_not_shrink_the_first_view():
    rome = ad.example("rome-8").replace(objective="money", hour_price=1)
    abroad = rome.replace(customers=[*rome.customers, {"id": "far", "lat": 45, "lon": 9, "demand": 1, "skip_price": 5}])
    plain, with_far = (drawing_of(each, ad.solve(each), None) for each in (rome, abroad))
    assert with_far.canvas.metres_per_unit == pytest.approx(plain.canvas.metres_per_unit, rel=0.01)
    assert set(with_far.notes) - set(plain.notes) == {"Zoom out to see 1 far customer whom a courier takes."}


def test_a_walk_off_the_extract_stays_straight_and_the_page_says_so(tmp_path):
    drawing = drawing_of(*block(tmp_path, "off,{},{}\n".format(*at(900, 0)), capacity=1))
    assert drawing.notes == ["The extract does not cover 2 of 4 walks, drawn straight."]


def test_a_step_free_plan_is_drawn_on_step_free_streets(tmp_path):
    steep, beside = {"highway": "footway", "wheelchair": "no"}, "beside,{},{}\n".format(*at(-10, 50))
    assert drawing_of(*block(tmp_path, beside, shortcut=steep, step_free=True, capacity=1)).notes == []


def test_too_many_streets_are_thinned_out_with_a_word(tmp_path, monkeypatch):
    monkeypatch.setattr(backdrop, "MAX_STREET_CHARACTERS", 1)
    drawing = drawing_of(*block(tmp_path))
    assert [kind for kind, _ in drawing.backdrop.layers] == ["water"]
    assert drawing.notes == ["To keep the page small, the map leaves out side streets."]


def test_lines_show_on_request_and_names_on_a_pinch(visit, town, solved):
    page = visit(town, solved)
    is_drawn = "shape => shape.getClientRects().length > 0"
    assert not page.eval_on_selector("#network .line", is_drawn)
    page.click("#show-network")
    assert page.eval_on_selector("#network .line", is_drawn)

    page.locator("#map").scroll_into_view_if_needed()
    name = page.locator("#labels .of-customer", has_text="Café")
    assert not name.is_visible()
    ride, depot = page.eval_on_selector("#map .ride", BOX), page.eval_on_selector("#map .depot", BOX)
    touch = page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", [-30, 30]), ("touchMove", [-60, 60]), ("touchEnd", [])):
        points = [{"x": depot["x"] + dx, "y": depot["y"], "id": k} for k, dx in enumerate(reach)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert page.eval_on_selector("#map .ride", BOX)["height"] == pytest.approx(2 * ride["height"], rel=0.02)
    assert name.is_visible()
    assert page.locator(".picked").count() == 0


@pytest.fixture
def tile_server():
    """Serves a blank tile at every path under /good, and keeps the paths that were asked for."""
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256)).save(tile, "png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200 if self.path.startswith("/good") else 404)
            self.end_headers()
            self.wfile.write(tile.getvalue() * self.path.startswith("/good"))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_tiles_load_only_on_request_and_line_up(browser, tile_server, town, solved, tmp_path):
    origin, asked = tile_server
    ad.write_report(town, solved, tmp_path / "p.html", tiles=origin + "/good/{z}/{x}/{y}.png", tiles_credit="<Ours>")
    with browser.new_page() as page:
        page.goto((tmp_path / "p.html").as_uri())
        page.click("#zoom-in")
        page.click("#zoom-reset")
        page.wait_for_timeout(300)
        assert (asked, page.inner_text("#credit")) == ([], "")
        with page.expect_response(f"{origin}/**"):
            page.click("#load-tiles")
        assert page.inner_text("#credit").strip() == "Tiles: <Ours>"
        level = int(asked[0].split("/")[2])
        for place, pin in ((town.depots[0], ".depot"), (town.customers[1], ".customer:has-text('=1+1') circle")):
            column = 2**level * (place.lon + 180) / 360
            row = 2**level * (1 - math.log(math.tan(math.radians(45 + place.lat / 2))) / math.pi) / 2
            tile = page.eval_on_selector(f"image[href$='/{level}/{int(column)}/{int(row)}.png']", BOX)
            box = page.eval_on_selector(f"#pins {pin}", BOX)
            expected = (tile["x"] + column % 1 * tile["width"], tile["y"] + row % 1 * tile["height"])
            assert (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) == pytest.approx(expected, abs=0.5)
        assert not page.is_visible("#tile-trouble")

        ad.write_report(town, solved, tmp_path / "p.html", tiles=origin + "/gone/{z}/{x}/{y}.png")
        page.reload()
        page.click("#load-tiles")
        assert page.wait_for_selector("#tile-trouble").inner_text() == "Some tiles did not load from 127.0.0.1."
