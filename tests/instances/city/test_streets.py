import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

from instances.city import walking
from instances.city.streets import StreetGraph
from instances.errors import InputError
from instances.formats import osm
from instances.formats.osm import Streets, is_walkable
from instances.sphere import in_space
from tests.town import CUSTOMERS, import_town, write_osm

pytest.importorskip("osmium")

NORTH, EAST = 1 / 111_195.08, 1 / 78_626.79  # degrees in a metre, at 45 degrees north
STREET = {"highway": "residential"}


def at(east, north):
    return 45 + north * NORTH, 9 + east * EAST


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
    assert dropped.instance == import_block(tmp_path, ([], STREET)).instance


def test_access_tags():
    assert is_walkable({"highway": "service", "access": "private", "foot": "yes"})
    assert is_walkable({"highway": "primary", "oneway": "yes"})
    assert not is_walkable({"highway": "service", "access": "private"})
    assert not is_walkable({"highway": "trunk", "foot": "no"})
    assert not is_walkable({"highway": "steps", "foot": "designated"})
    assert not is_walkable({"highway": "construction"})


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
    found = StreetGraph(Streets(lat, lon, np.array(grid.edges)), points[places]).metres(a, b, longest)
    lengths = dict(nx.all_pairs_dijkstra_path_length(grid))
    expected = np.array([lengths[places[i]][places[j]] for i, j in zip(a, b, strict=True)])
    assert found == pytest.approx(np.where(expected <= longest, expected, np.inf), abs=1e-3)


def test_places_on_one_segment_walk_straight_along_it():
    street = Streets(*np.array([at(0, 0), at(0, 1000)]).T, np.array([[0, 1]]))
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
    ("module", "limit"), [(osm, "MAX_OSM_BYTES"), (osm, "MAX_STREET_POINTS"), (walking, "MAX_WALKS")]
)
def test_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InputError, match="the limit of 5"):
        import_block(tmp_path, ([], STREET))
