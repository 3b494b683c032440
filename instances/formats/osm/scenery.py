"""From the features of a file to the lines, areas and names of a map."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.formats.osm.container import read_features
from instances.formats.osm.elements import UNITS_PER_DEGREE
from instances.formats.osm.features import AREAS, Feature, Features
from instances.problem.validation import located
from instances.runtime.jit import F64, I64


class Shape(NamedTuple):
    """A line, an area or a named point. Each of its `parts` has positions in `Scenery.lat` and `Scenery.lon`.

    An area's parts are closed rings, and a ring inside another is a hole.
    """

    kind: str
    name: str
    parts: list[I64]


class Scenery(NamedTuple):
    """What a map shows of an extract.

    Attributes
    ----------
    lines
        Of the kinds highway, avenue, street, path, rail, river and stream. A "shore" is what the extract has of the
        edge of a water that it cuts.
    areas
        Of the kinds park and water.
    labels
        Of the kinds town, district, spot and water.
    coast
        The coastline, joined as far as it goes. It has the land on its left.
    """

    lat: F64
    lon: F64
    lines: list[Shape]
    areas: list[Shape]
    labels: list[Shape]
    coast: list[I64]


def read_scenery(path: Path) -> Scenery:
    """Read the streets, water, parks and names of an extract. A line is cut where the extract lacks a node."""
    with located(path):
        features = read_features(path)
        nodes = features.nodes()
    lines, areas, coast_ways = [], [], []
    for way in features.shapes.values():
        if way.kind == "coast":
            coast_ways.append(way.members)
        elif way.kind and way.kind not in AREAS:
            lines.append(Shape(way.kind, way.name, _pieces(nodes.id, [way.members])))
    for area, ways in _areas(features):
        rings = _joined(ways, may_turn=True)
        pieces = _pieces(nodes.id, rings)
        is_closed = all(ways) and all(ring[0] == ring[-1] for ring in rings)
        if is_closed and sum(map(len, pieces)) == sum(map(len, rings)):
            areas.append(Shape(area.kind, area.name, pieces))
        elif area.kind == "water":  # to close it would be to guess where the water is
            lines.append(Shape("shore", area.name, pieces))
    labels = [
        Shape(node.kind, node.name, [rows])
        for id_, node in features.labels.items()
        if node.kind and node.name and (rows := _rows(nodes.id, [id_]))[0] >= 0
    ]
    return Scenery(
        nodes.y / UNITS_PER_DEGREE,
        nodes.x / UNITS_PER_DEGREE,
        [line for line in lines if line.parts],
        [area for area in areas if area.parts],
        labels,
        _pieces(nodes.id, _joined(coast_ways, may_turn=False)),
    )


def _areas(features: Features) -> Iterator[tuple[Feature, list[Sequence[int]]]]:
    """Yield each area with the nodes of its ways. A way that the extract lacks has none."""
    shapes, taken = features.shapes, set()
    for relation in features.multipolygons.values():
        if relation.kind:
            taken |= {(way, relation.kind) for way in relation.members}
            yield relation, [shapes[way].members if way in shapes else () for way in dict.fromkeys(relation.members)]
    for id_, way in shapes.items():
        if way.kind in AREAS and (id_, way.kind) not in taken:
            yield way, [way.members]


def _joined(ways: Iterable[Sequence[int]], may_turn: bool) -> list[list[int]]:
    """Join ways that share an end. osmium's assembler is no help: XML is read without it, and it drops open rings."""
    left = dict(enumerate(way for way in ways if len(way) > 1))
    starting_at = defaultdict(list)
    for number, way in left.items():
        starting_at[way[0]].append((number, way))
        if may_turn:
            starting_at[way[-1]].append((number, way[::-1]))
    ends = {way[-1] for way in left.values()}
    chains = []
    # The ways that follow no other go first, so that an open chain is not begun in its middle.
    for first in sorted(left, key=lambda number: left[number][0] in ends):
        if first not in left:
            continue
        chain = list(left.pop(first))
        while chain[0] != chain[-1] and (onward := [each for each in starting_at[chain[-1]] if each[0] in left]):
            number, way = onward[0]
            del left[number]
            chain += way[1:]
        chains.append(chain)
    return chains


def _rows(ids: I64, refs: Sequence[int]) -> I64:
    """Return where these nodes are among the sorted ids; -1 for one that is not."""
    wanted = np.array(refs, np.int64)
    rows = ids.searchsorted(wanted)
    return np.where(ids.searchsorted(wanted, "right") > rows, rows, -1)


def _pieces(ids: I64, chains: Iterable[Sequence[int]]) -> list[I64]:
    """Return the stretches of two or more nodes that the extract has."""
    pieces = []
    for chain in chains:
        rows = _rows(ids, chain)
        gaps = (rows < 0).nonzero()[0]
        if not len(gaps):
            pieces.append(rows)
            continue
        if chain[0] == chain[-1]:  # a ring is opened at a gap, so that its own start is no loose end
            rows = np.roll(rows[:-1], -gaps[0])
            gaps = (rows < 0).nonzero()[0]
        pieces += [piece[piece >= 0] for piece in np.split(rows, gaps)]
    return [piece for piece in pieces if len(piece) > 1]
