import pytest

from instances.formats.osm import read_scenery

NODES = "".join(f'<node id="{k}" version="1" lat="{k}" lon="{k % 3}"/>' for k in range(1, 10))


def element(kind, id_, content, version=1, **tags):
    tagged = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
    position = ' lat="50" lon="5"' if kind == "node" else ""
    return f'<{kind} id="{id_}" version="{version}"{position}>{content}{tagged}</{kind}>'


def way(id_, refs, **tags):
    return element("way", id_, "".join(f'<nd ref="{ref}"/>' for ref in refs), **tags)


def lake(id_, ways, name):
    members = "".join(f'<member type="way" ref="{ref}" role=""/>' for ref in ways)
    return element("relation", id_, members, type="multipolygon", natural="water", name=name)


def scenery_of(path, *elements, encoding="utf-8"):
    text = f'<?xml version="1.0" encoding="{encoding}"?><osm version="0.6">{NODES}{"".join(elements)}</osm>'
    (xml := path.with_suffix(".osm")).write_text(text, encoding=encoding)
    if path != xml:
        osmium = pytest.importorskip("osmium")
        with osmium.SimpleWriter(str(path)) as writer:
            for each in osmium.FileProcessor(str(xml)):
                writer.add(each)
    return read_scenery(path)


def spelt(scenery, shapes):
    return [(kind, name, [scenery.lat[part].tolist() for part in parts]) for kind, name, parts in shapes]


@pytest.mark.parametrize("name", ["map.osm", "map.pbf", "map.opl"])
def test_every_format_gives_the_same_scenery(tmp_path, name):
    scenery = scenery_of(
        tmp_path / name,
        element("node", 20, "", place="suburb", name="Töölö"),
        way(1, [1, 2, 99, 3, 4], highway="primary_link", name="Cut"),
        way(2, [1, 2], highway="primary", tunnel="yes"),
        *(way(3, [1, 2, 3]), way(4, [1, 4, 3]), way(5, [5, 6, 7, 5], leisure="park")),
        way(6, [1, 2, 99, 4, 1], natural="water", name="Pond"),
        *(way(7, [8, 9], natural="coastline"), way(8, [6, 7, 8], natural="coastline")),
        *(lake(1, [3, 5, 4], "Whole"), lake(2, [3, 98], "Half")),
    )
    assert spelt(scenery, scenery.lines) == [
        ("highway", "Cut", [[1, 2], [3, 4]]),
        ("shore", "Half", [[1, 2, 3]]),
        ("shore", "Pond", [[4, 1, 2]]),
    ]
    (water, park) = spelt(scenery, scenery.areas)
    assert (*water[:2], sorted(water[2])) == ("water", "Whole", [[1, 2, 3, 4, 1], [5, 6, 7, 5]])
    assert park == ("park", "", [[5, 6, 7, 5]])
    assert spelt(scenery, scenery.labels) == [("district", "Töölö", [[50]])]
    assert [scenery.lat[line].tolist() for line in scenery.coast] == [[6, 7, 8, 9]]


def test_the_newest_version_counts_and_names_keep_their_encoding(tmp_path):
    scenery = scenery_of(
        tmp_path / "map.osm",
        way(1, [1, 2], version=2, highway="residential", name="São João"),
        way(1, [3, 4], highway="residential", name="Old"),
        way(2, [1, 2], highway="residential").replace("<way ", '<way action="delete" '),
        encoding="ISO-8859-1",
    )
    assert spelt(scenery, scenery.lines) == [("street", "São João", [[1, 2]])]
