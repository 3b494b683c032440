"""The elements of a file that a map shows, and what their tags make of them."""

from collections.abc import Sequence
from typing import NamedTuple

from instances.formats.osm.access import Tags
from instances.formats.osm.elements import MAX_STREET_POINTS, Elements, Rank
from instances.runtime.errors import InputError

SHAPE_KEYS = ("highway", "railway", "waterway", "natural", "landuse", "leisure")  # a way without any is not shown
LABEL_KEYS = ("place", "railway", "natural")
AREAS = ("park", "water")

_ROADS = {
    "highway": ("motorway", "trunk", "primary"),
    "avenue": ("secondary", "tertiary"),
    "street": ("residential", "unclassified", "living_street", "pedestrian", "road", "busway"),
    "path": ("service", "track", "footway", "path", "cycleway", "steps", "bridleway"),
}
_SHAPES = {
    ("natural", "coastline"): "coast",
    ("natural", "water"): "water",
    ("waterway", "riverbank"): "water",
    ("waterway", "dock"): "water",
    ("landuse", "reservoir"): "water",
    ("landuse", "basin"): "water",
    ("waterway", "river"): "river",
    ("waterway", "canal"): "river",
    ("waterway", "stream"): "stream",
    **{("highway", value): kind for kind, values in _ROADS.items() for value in values},
    ("railway", "rail"): "rail",
    ("leisure", "park"): "park",
    ("landuse", "forest"): "park",
    ("landuse", "cemetery"): "park",
    ("natural", "wood"): "park",
}
_LABELS = {
    **{("place", value): "town" for value in ("city", "town")},
    **{("place", value): "district" for value in ("borough", "suburb", "village", "island")},
    **{("place", value): "spot" for value in ("quarter", "neighbourhood", "hamlet", "square", "locality")},
    ("railway", "station"): "spot",
    ("natural", "bay"): "water",
}


class Feature(NamedTuple):
    """One version of an element. Its `members` are a way's nodes, or a relation's ways. No `kind` is not shown."""

    age: tuple[int, Rank]
    kind: str
    name: str
    members: Sequence[int]


class Features(Elements):
    """Collects the newest version of each named node, way and multipolygon, by id, and the positions of all nodes."""

    kinds = ("node", "way", "relation")

    def __init__(self) -> None:
        super().__init__(step_free=False)
        self.labels: dict[int, Feature] = {}
        self.shapes: dict[int, Feature] = {}
        self.multipolygons: dict[int, Feature] = {}

    def add_node(self, id_: int, version: int, rank: Rank, x: int, y: int, tags: Tags) -> None:
        self.node_rows.extend((id_, version, rank, x, y, 0))
        if "name" in tags or id_ in self.labels:
            _keep_newest(self.labels, id_, Feature((version, rank), _kind(tags, _LABELS), tags.get("name", ""), ()))

    def add_way(self, id_: int, version: int, rank: Rank, refs: Sequence[int], tags: Tags) -> None:
        """Note a way. One that is not shown itself may still be the edge of a multipolygon."""
        kind = "" if tags.get("tunnel", "no") not in ("no", "building_passage") else _kind(tags, _SHAPES)
        if "building" in tags and not kind:
            refs = ()  # most of a city's ways, and hardly ever a shore
        _keep_newest(self.shapes, id_, Feature((version, rank), kind, tags.get("name", ""), refs))
        self.refs.extend(refs)
        if len(self.refs) > MAX_STREET_POINTS:
            raise InputError(f"its ways have more than the limit of {MAX_STREET_POINTS:,} points")

    def add_relation(self, id_: int, version: int, rank: Rank, ways: Sequence[int], tags: Tags) -> None:
        kind = _kind(tags, _SHAPES)
        if tags.get("type") != "multipolygon" or kind not in AREAS:
            kind, ways = "", ()
        _keep_newest(self.multipolygons, id_, Feature((version, rank), kind, tags.get("name", ""), ways))

    def way_ids(self) -> set[int]:
        return set(self.shapes)

    def member_ids(self) -> set[int]:
        """Return the ids of the ways that the multipolygons are made of."""
        return {way for feature in self.multipolygons.values() for way in feature.members}


def _keep_newest(known: dict[int, Feature], id_: int, feature: Feature) -> None:
    if id_ not in known or known[id_].age < feature.age:
        is_deleted = feature.age[1] == Rank.DELETED
        known[id_] = feature._replace(kind="", members=()) if is_deleted else feature


def _kind(tags: Tags, kinds: dict[tuple[str, str], str]) -> str:
    for key in (*SHAPE_KEYS, "place"):
        if key in tags and (kind := kinds.get((key, tags[key].removesuffix("_link")))):
            return kind
    return ""
