"""Reads the formats other than XML, of which PBF is the usual one, with osmium."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from instances.formats.osm.access import NODE_KEYS, WAY_TAGS
from instances.formats.osm.elements import NOWHERE, Elements, Rank
from instances.formats.osm.features import LABEL_KEYS, SHAPE_KEYS, Features
from instances.runtime.errors import InputError


def read_with_osmium(path: Path, format_: str, step_free: bool) -> Elements:
    """Return the elements of a file in the format "pbf", "o5m" or "opl"."""
    with _reading(path, format_) as source:
        elements = _read_streets_only(source, step_free) if format_ == "pbf" and _is_plain(source) else None
        if elements is None:
            _read_everything(source, elements := Elements(step_free))
        return elements


def read_features_with_osmium(path: Path, format_: str) -> Features:
    """Return what a map shows of such a file."""
    with _reading(path, format_) as source:
        features = _read_features_only(source) if format_ == "pbf" and _is_plain(source) else None
        if features is None:
            _add_relations(source, features := Features())
            _read_everything(source, features)
        return features


@contextmanager
def _reading(path: Path, format_: str) -> Iterator[Any]:
    try:
        import osmium
    except ImportError:
        raise InputError(f"reading {format_.upper()} needs osmium: pip install 'adrrpt-mip[osm]'") from None
    try:
        yield _source(path, format_)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"damaged or incomplete: {error}") from None


def _source(path: Path, format_: str) -> Any:
    import osmium

    try:
        source = osmium.io.File(str(path.resolve()), format_)
        osmium.io.Reader(source, osmium.osm.NOTHING).close()
    except (RuntimeError, TypeError, UnicodeError):
        # osmium can't open every path that Python can, such as one with accents on Windows. Bytes read more slowly.
        return osmium.io.FileBuffer(path.read_bytes(), format_)
    return source


def _is_plain(source: Any) -> bool:
    """Return whether the header promises one version of each element, with the positions on the nodes."""
    import osmium

    with osmium.io.Reader(source, osmium.osm.NOTHING) as reader:
        header = reader.header()
    features = [header.get(f"pbf_optional_feature_{number}") for number in range(10)]
    return not header.has_multiple_object_versions and "LocationsOnWays" not in features


def _read_streets_only(source: Any, step_free: bool) -> Elements | None:
    elements = Elements(step_free)
    way_keys = ("highway", *(key for key, _ in WAY_TAGS))
    return elements if _read_by_keys(source, elements, NODE_KEYS, way_keys, set()) else None


def _read_features_only(source: Any) -> Features | None:
    features = Features()
    _add_relations(source, features)
    return features if _read_by_keys(source, features, LABEL_KEYS, SHAPE_KEYS, features.member_ids()) else None


def _read_by_keys(
    source: Any, elements: Elements, node_keys: Sequence[str], way_keys: Sequence[str], more_ways: set[int]
) -> bool:
    """Leave the bulk of the file to osmium. The nodes have a pass of their own, so they may follow their ways.

    Return False if the file has negative ids or is merged from overlapping extracts, since osmium's table of positions
    holds no such ids and can't tell versions apart.
    """
    import osmium

    if min(more_ways, default=0) < 0:
        return False
    positions = osmium.NodeLocationsForWays(table := osmium.index.create_map("flex_mem"))
    positions.ignore_errors()
    nodes: Any = osmium.FileProcessor(source, osmium.osm.NODE).with_filter(positions)
    for node in nodes.with_filter(osmium.filter.KeyFilter(*node_keys)):
        _add_node(elements, node)
    filters: list[Any] = [osmium.filter.KeyFilter(*way_keys)]
    if more_ways:
        filters.append(osmium.filter.IdFilter(more_ways))
    for wanted in filters:
        ways: Any = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(wanted)
        for way in ways.with_filter(positions):  # the first way makes it sort its table
            elements.add_way(way.id, way.version, Rank.TAGGED, [node.ref for node in way.nodes], _tags(way))
    ids = np.unique(elements.refs)
    if (ids < 0).any() or _repeats_a_way(source, elements.way_ids()):
        return False
    for id_ in ids.tolist():
        with suppress(KeyError):
            elements.add_position(id_, *_position(table.get(id_)))
    return True


def _repeats_a_way(source: Any, ids: set[int]) -> bool:
    """Return whether one of these ways stands twice. Its newer version may be no street, so tags are no help."""
    import osmium

    if min(ids, default=0) < 0:  # osmium's filter holds no such ids, so we cannot tell
        return True
    ways: Any = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(osmium.filter.IdFilter(ids))
    return sum(1 for _ in ways) > len(ids)


def _read_everything(source: Any, elements: Elements) -> None:
    import osmium

    everything: Any = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY)
    for element in everything:
        if element.is_node():
            _add_node(elements, element)
            continue
        nodes = list(element.nodes)
        elements.add_way(element.id, element.version, _rank(element), [node.ref for node in nodes], _tags(element))
        for node in nodes:
            if node.location.valid():
                elements.add_position(node.ref, node.x, node.y)


def _add_relations(source: Any, features: Features) -> None:
    import osmium

    relations: Any = osmium.FileProcessor(source, osmium.osm.RELATION)
    for relation in relations:
        tags = _tags(relation)
        members = relation.members if tags.get("type") == "multipolygon" else ()
        ways = [member.ref for member in members if member.type == "w"]
        features.add_relation(relation.id, relation.version, _rank(relation), ways, tags)


def _add_node(elements: Elements, node: Any) -> None:
    elements.add_node(node.id, node.version, _rank(node), *_position(node.location), _tags(node))


def _tags(element: Any) -> dict[str, str]:
    # osmium ends its iterators with a C++ exception, which takes longer than reading the tags.
    return dict(islice(element.tags, len(element.tags)))


def _position(location: Any) -> tuple[int, int]:
    return (location.x, location.y) if location.valid() else (NOWHERE, NOWHERE)


def _rank(element: Any) -> Rank:
    return Rank.DELETED if element.deleted else Rank.TAGGED if len(element.tags) else Rank.BARE
