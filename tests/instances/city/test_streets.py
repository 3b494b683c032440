import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import adrrpt_mip as ad
from instances.city import walking
from instances.city.streets import StreetGraph
from instances.formats.osm import Streets, container, elements, read_streets
from instances.formats.osm.access import Obstacle, obstacle, way_rule
from instances.runtime.errors import InputError
from instances.transit.sphere import in_space
from tests.brute_force import BruteForce
from tests.town import CUSTOMERS, import_town, write_osm
from tests.walkable import is_walkable

NORTH, EAST = 1 / 111_195.08, 1 / 78_626.79  # degrees in a metre, at 45 degrees north
STREET = {"highway": "residential"}


def at(east, north):
    return 45 + north * NORTH, 9 + east * EAST


def streets_of(lat, lon, segments, one_way=False):
    return Streets(lat, lon, np.array(segments), np.full(len(segments), one_way), np.full(len(segments), True))


def walks_of(instance):
    ids, pairs = [place.id for place in instance.places], instance.walking
    return {
        (ids[a], ids[b]): metres for a, b, metres in zip(pairs.origin, pairs.destination, pairs.metres, strict=True)
    }


def import_block(tmp_path, shortcut, more="", **settings):
    """A street in a U, 200 m wide and 500 m deep, with the depot and a customer 10 m beyond its two ends."""
    nodes = {1: at(0, 0), 2: at(0, 500), 3: at(200, 500), 4: at(200, 0), 5: at(205, -10), 6: at(230, -10)}
    ways = [([1, 2, 3], STREET), ([3, 4], STREET), ([2, 3], STREET), ([5, 6], STREET), shortcut]
    customers = "id,lat,lon\nend,{},{}\nside,{},{}\n".format(*at(200, -10), *at(-20, 300)) + more
    streets = write_osm(tmp_path / "Streets.2024.OSM", nodes, ways)
    return import_town(tmp_path, customers=customers, depots=at(0, -10), osm=streets, **settings)


@pytest.mark.parametrize(
    ("shortcut", "metres"),
    [
        (([1, 4], {"highway": "footway"}), 220),
        (([1, 4], {"highway": "steps"}), 1220),
        (([1, 4], {"highway": "motorway"}), 1220),
        (([1, 99, 4], STREET), 1220),
    ],
)
def test_walks_follow_the_connected_streets_and_count_the_snaps(tmp_path, shortcut, metres):
    walks = walks_of(import_block(tmp_path, shortcut).instance)
    assert walks["depot", "end"] == walks["end", "depot"] == metres
    assert walks["depot", "side"] == 10 + 300 + 20


def test_limits_apply_to_the_walk_along_the_streets(tmp_path):
    walks = walks_of(import_block(tmp_path, ([], STREET), max_access_m=1000).instance)
    assert walks["side", "A"] == 320
    assert ("end", "A") not in walks


def test_a_place_off_the_streets_walks_by_the_detour_factor(tmp_path):
    imported = import_block(tmp_path, ([], STREET), "off,{},{}\n".format(*at(0, -410)), detour=1.5)
    assert walks_of(imported.instance)["depot", "off"] == 600
    assert "over 300 m from the streets, so walking by the detour factor: 1 of 3 customers ('off')" in imported.warnings


def test_leaving_a_customer_out_keeps_the_walks_of_the_others(tmp_path):
    dropped = import_block(tmp_path, ([], STREET), "far,45.3,9\n", drop_unreachable=True)
    without = import_block(tmp_path, ([], STREET)).instance
    assert dropped.instance.replace(notes=without.notes, unreachable=()) == without
    assert [each.customer.id for each in dropped.instance.unreachable] == ["far"]


@pytest.mark.parametrize("longest", [400, math.inf])
def test_distances_match_networkx(longest):
    rng = random.Random(1)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(15, 15), label_attribute="cell")
    grid.remove_edges_from(rng.sample(list(grid.edges), 90))
    lat, lon = np.array([at(*(90 * k + rng.uniform(-30, 30) for k in grid.nodes[node]["cell"])) for node in grid]).T
    points = in_space(lat, lon)
    nx.set_edge_attributes(grid, {(a, b): math.dist(points[a], points[b]) for a, b in grid.edges}, "weight")
    places = rng.sample(sorted(max(nx.connected_components(grid), key=len)), 80)
    a, b = np.array(list(itertools.combinations(range(80), 2))).T
    found = StreetGraph(streets_of(lat, lon, grid.edges), points[places]).metres(a, b, longest)
    lengths = dict(nx.all_pairs_dijkstra_path_length(grid))
    expected = np.array([lengths[places[i]][places[j]] for i, j in zip(a, b, strict=True)])
    assert found == pytest.approx(np.where(expected <= longest, expected, np.inf), abs=1e-3)


def test_places_on_one_segment_walk_straight_along_it():
    street = streets_of(*np.array([at(0, 0), at(0, 1000)]).T, [(0, 1)])
    places = in_space(*np.array([at(5, 600), at(-7, 400), at(0, 450)]).T)
    found = StreetGraph(street, places).metres(np.array([0, 0, 1]), np.array([1, 2, 2]), math.inf)
    assert found == pytest.approx([212, 155, 57], abs=0.1)


def test_a_wrong_extract_is_refused(tmp_path):
    (tmp_path / "page.pbf").write_text("<html>Not found</html>")
    write_osm(tmp_path / "bare.osm", {1: at(0, 0)}, [])
    write_osm(tmp_path / "abroad.osm", {1: (1, 1), 2: (1, 1.001)}, [([1, 2], STREET)])
    for name, message in {
        "absent.pbf": "No such file",
        "page.pbf": "not an OpenStreetMap",
        "bare.osm": "no walkable streets",
        "abroad.osm": "is it this city's",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            import_town(tmp_path, customers=CUSTOMERS, osm=tmp_path / name)


@pytest.mark.parametrize(
    ("module", "limit"), [(container, "MAX_OSM_BYTES"), (elements, "MAX_STREET_POINTS"), (walking, "MAX_WALKS")]
)
def test_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InputError, match="the limit of 5"):
        import_block(tmp_path, ([], STREET))


def import_lines(tmp_path, lines, customers, depot=(0, 0), **settings):
    """Import ways given as (points in metres east and north of stop A, tags), and customers as {id: point}."""
    ids = {point: number for number, point in enumerate(sorted({p for points, _ in lines for p in points}), 1)}
    ways = [([ids[point] for point in points], tags) for points, tags in lines]
    streets = write_osm(tmp_path / "streets.osm", {number: at(*point) for point, number in ids.items()}, ways)
    sheet = "id,lat,lon\n" + "".join("{},{},{}\n".format(name, *at(*point)) for name, point in customers.items())
    return import_town(tmp_path, customers=sheet, depots=at(*depot), osm=streets, **settings)


MAINLAND = [([(x, 0), (x, -3000)], STREET) for x in range(0, 5000, 500)]
MAINLAND.append(([(x, 0) for x in range(0, 5000, 500)], STREET))
ISLAND = ([(0, 200), (250, 200)], STREET)


@pytest.mark.parametrize("link", [{"route": "ferry"}, {"highway": "motorway", "bridge": "yes"}, {"railway": "rail"}])
def test_no_walk_leads_to_an_island_on_the_streets_or_off_them(tmp_path, link):
    customers = {"shop": (100, 200), "hut": (100, 600), "town": (500, 0), "farm": (-400, -1000)}
    imported = import_lines(tmp_path, [*MAINLAND, ISLAND, ([(0, 0), (0, 200)], link)], customers)
    walks = walks_of(imported.instance)
    assert (walks["shop", "hut"], walks["depot", "town"], walks["depot", "farm"]) == (520, 500, 1400)
    for island, mainland in itertools.product(["shop", "hut"], ["depot", "A", "town", "farm"]):
        assert (island, mainland) not in walks
        assert (mainland, island) not in walks
    assert imported.unreachable["shop"].startswith("no street leads there from a depot")
    assert any("no walk from a depot reaches: 2 of 4 customers ('shop', 'hut')" in line for line in imported.warnings)


def test_a_robot_rides_to_another_part_and_walks_its_streets(tmp_path):
    far_bank = ([(0, 6672), (300, 6672), (300, 6872)], STREET)  # from stop D
    imported = import_lines(tmp_path, [*MAINLAND, far_bank], {"shop": (300, 6872)})
    walks = walks_of(imported.instance)
    assert walks["D", "shop"] == 500
    assert ("depot", "shop") not in walks
    assert not imported.unreachable


def test_a_narrow_river_keeps_two_towns_apart(tmp_path):
    far_bank = [([(x, 30 - y) for x, y in points], tags) for points, tags in MAINLAND]
    walks = walks_of(import_lines(tmp_path, MAINLAND + far_bank, {"a": (0, 35), "b": (500, 35)}).instance)
    assert walks["a", "b"] == 510
    assert ("depot", "a") not in walks


@pytest.mark.parametrize("fragment", [[(200, 120), (280, 120)], [(200, 30), (200, 120), (900, 120)]])
def test_a_short_or_close_fragment_captures_no_place(tmp_path, fragment):
    imported = import_lines(tmp_path, [*MAINLAND, (fragment, {"highway": "footway"})], {"shop": (250, 125)})
    assert walks_of(imported.instance)["depot", "shop"] == 375
    assert any(line.startswith("1 stray fragment of street") for line in imported.dropped)
    assert any("over 100 m away, in a straight line: 1 of 1 customer" in line for line in imported.warnings)


def test_a_minor_part_does_not_claim_what_lies_far_beyond_the_extract(tmp_path):
    assert walks_of(import_lines(tmp_path, [*MAINLAND, ISLAND], {"far": (0, 5000)}).instance)["depot", "far"] == 6500


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"tunnel": "yes"}, 1500),
        ({"bridge": "viaduct"}, 1500),
        ({"location": "underground"}, 1500),
        ({"level": "-1"}, 1500),
        ({"indoor": "yes"}, 1500),
        ({"bridge": "no", "tunnel": "no", "layer": "-1"}, 500),
    ],
)
def test_a_place_joins_the_street_on_the_ground_and_walks_through_the_rest(tmp_path, tags, metres):
    lines = [([(0, -200), (0, 0)], STREET), ([(0, 0), (980, 0)], STREET | tags)]
    lines.append(([(980, 0), (980, 20), (300, 20)], STREET))
    assert walks_of(import_lines(tmp_path, lines, {"house": (500, 0)}).instance)["depot", "house"] == metres


def test_an_extract_of_tunnels_alone_is_refused(tmp_path):
    with pytest.raises(InputError, match="no walkable streets on the ground"):
        import_lines(tmp_path, [([(0, 0), (500, 0)], STREET | {"tunnel": "yes"})], {"house": (500, 0)})


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({"oneway:foot": "yes"}, 220, 1220),
        ({"oneway:foot": "-1"}, 1220, 220),
        ({"foot:backward": "no"}, 220, 1220),
        ({"oneway": "yes"}, 220, 220),
    ],
)
def test_one_way_paths(tmp_path, tags, there, back):
    walks = walks_of(import_block(tmp_path, ([1, 4], STREET | tags)).instance)
    assert (walks["depot", "end"], walks["end", "depot"]) == (there, back)


def test_a_one_way_dead_end_captures_no_place(tmp_path):
    exit_only = ([(500, 60), (500, 0)], STREET | {"oneway:foot": "yes"})
    walks = walks_of(import_lines(tmp_path, [*MAINLAND, exit_only], {"shop": (510, 60)}).instance)
    assert walks["depot", "shop"] == walks["shop", "depot"] == 570


def test_step_free_closes_ways_marked_so(tmp_path):
    shortcut = ([1, 4], {"highway": "footway", "wheelchair": "no"})
    assert walks_of(import_block(tmp_path, shortcut).instance)["depot", "end"] == 220
    imported = import_block(tmp_path, shortcut, step_free=True)
    assert walks_of(imported.instance)["depot", "end"] == 1220
    assert "1 way closed to robots: 1 wheelchair=no" in imported.dropped


def test_one_way_distances_match_networkx():
    rng = random.Random(2)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10), label_attribute="cell")
    lat, lon = np.array([at(*(90 * k + rng.uniform(-30, 30) for k in grid.nodes[node]["cell"])) for node in grid]).T
    points, segments = in_space(lat, lon), [rng.sample(edge, 2) for edge in grid.edges]
    one_way = [rng.random() < 0.6 for _ in segments]
    graph = nx.DiGraph(segments + [edge[::-1] for edge, only in zip(segments, one_way, strict=True) if not only])
    nx.set_edge_attributes(graph, {(a, b): math.dist(points[a], points[b]) for a, b in graph.edges}, "weight")
    places = rng.sample(sorted(max(nx.strongly_connected_components(graph), key=len)), 40)
    a, b = np.array(list(itertools.combinations(range(40), 2))).T
    found = StreetGraph(streets_of(lat, lon, segments, one_way), points[places])
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph))
    pairs = [(places[i], places[j]) for i, j in zip(a, b, strict=True)]
    assert found.metres(a, b, math.inf) == pytest.approx([lengths[i][j] for i, j in pairs], abs=1e-3)
    assert found.metres(a, b, math.inf, back=True) == pytest.approx([lengths[j][i] for i, j in pairs], abs=1e-3)


def test_the_search_ends_where_a_one_way_street_has_no_way_back():
    street = streets_of(*np.array([at(0, 0), at(0, 1000)]).T, [(0, 1)], one_way=True)
    graph = StreetGraph(street, in_space(*np.array([at(0, 100), at(0, 400)]).T))
    assert graph.metres(np.array([0, 1]), np.array([1, 0]), math.inf) == pytest.approx([300, math.inf], abs=0.1)


@pytest.mark.parametrize(
    ("folder", "seconds"),
    [
        ("across-water", 4260),
        ("tunnel", 5460),
        ("closed-to-walkers", 1926),
        ("negative-ids", 592),
        ("deleted-way", 2700),
        ("overpass-order", 1926),
        ("called-not-osm", 1926),
    ],
)
def test_ordinary_files(shared, folder, seconds):
    files = shared / "inputs" / f"streets-{folder}"
    city = ad.import_city(files / "feed", "2026-03-04", files / "customers.csv", (45, 9), osm=files / "streets.osm")
    assert BruteForce(city.instance, "duration").route_cost(0, (0,)) == seconds


@pytest.mark.parametrize(
    ("extract", "feed", "date"),
    [("spo_osm.pbf", "spo.zip", "2020-04-29"), ("Helsinki.osm.pbf", "helsinki.zip", "2022-02-22")],
)
def test_distances_on_real_extracts_match_networkx(shared, tmp_path, extract, feed, date):
    osmium = pytest.importorskip("osmium")
    path, graph, on_ground, barriers = shared / "data/osm" / extract, nx.Graph(), set(), []
    for element in osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.EmptyTagFilter()):
        if element.is_node() and obstacle(element.tags, step_free=False) == Obstacle.TO_ALL:
            barriers.append((element.lat, element.lon))
        elif element.is_way() and is_walkable(element.tags):
            for a, b in itertools.pairwise(node.location for node in element.nodes):
                if a.valid() and b.valid():
                    # osmium's Earth is 0.03% larger than ours.
                    metres = osmium.geom.haversine_distance(a, b) * 6_371_008.8 / 6_372_797.56
                    graph.add_edge((a.lat, a.lon), (b.lat, b.lon), weight=metres)
                    if way_rule(element.tags, step_free=False).on_ground:
                        on_ground.add((a.lat, a.lon))
    graph.remove_nodes_from(barriers)
    corners = random.Random(0).sample(sorted(max(nx.connected_components(graph), key=len) & on_ground), 40)
    streets = StreetGraph(read_streets(path), in_space(*np.array(corners).T))
    (tmp_path / "corners.csv").write_text("lat,lon\n" + "".join(f"{lat},{lon}\n" for lat, lon in corners))
    city = ad.import_city(shared / "data/gtfs" / feed, date, tmp_path / "corners.csv", corners[0], osm=path).instance
    walks, first = city.walking, len(city.places) - len(corners)
    imported = dict(zip(zip(walks.origin - first, walks.destination - first, strict=True), walks.metres, strict=True))
    for origin in range(4):
        lengths = nx.single_source_dijkstra_path_length(graph, corners[origin])
        found = streets.metres(np.full(40, origin), np.arange(40), math.inf)
        assert found == pytest.approx([lengths[corner] for corner in corners], abs=0.01)
        for other in range(origin + 1, 12):
            assert imported[origin, other] == pytest.approx(lengths[corners[other]], abs=0.51)
