"""The streets, water and names under a plan, cut down to what a page can carry."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from adrrpt_mip.report.atlas.canvas import Canvas
from adrrpt_mip.report.atlas.sea import sea_rings, signed_area
from adrrpt_mip.report.projection import Projection
from instances.formats.osm.scenery import Scenery, Shape
from instances.problem.validation import counted
from instances.runtime.jit import F64

MAX_STREET_CHARACTERS = 2_500_000  # of SVG; more would make the page heavy to send and slow to pan
_MOST_NAMES = 3_000
_SURROUNDINGS = 0.5  # what is kept on each side of the first view, as a share of its longer side
_LEAST_SURROUNDINGS_M = 1_000
_DISTRICTS_ACROSS = 16
_TOLERANCE_M = 1.5
_STREETS = {"highway": "main roads", "avenue": "through roads", "street": "side streets", "path": "paths"}
_BOTTOM_UP = ("park", "sea", "water", "shore", "stream", "river", "path", "rail", "street", "avenue", "highway")
_FIRST_NAMED = ("town", "district", "water", "spot", "park", "highway", "avenue", "river", "street")


class Name(NamedTuple):
    """A name on the map. `room` is the length in map units of the thing named, and 0 for a point."""

    text: str
    kind: str
    x: int
    y: int
    degrees: int = 0
    room: int = 0


class Backdrop:
    """The scenery in and around the first view.

    Attributes
    ----------
    layers
        Pairs of a kind and a path, from the bottom up.
    names
        In the order in which they get room.
    notes
        Sentences on what is not drawn.
    """

    def __init__(self, scenery: Scenery, projection: Projection, canvas: Canvas, low: F64, high: F64) -> None:
        self._canvas, self._xy = canvas, projection.at(scenery.lat, scenery.lon)
        margin = max(_SURROUNDINGS * float((high - low).max()), _LEAST_SURROUNDINGS_M)
        self._low, self._high = low - margin, high + margin
        self.notes: list[str] = []
        lines, areas, labels = map(self._in_view, (scenery.lines, scenery.areas, scenery.labels))

        paths: dict[str, list[str]] = defaultdict(list)
        for area in areas:  # a path each, or the overlap of two would be a hole
            paths[area.kind].append(self._path([area]))
        for district in self._by_kind_and_district(lines):
            paths[district[0].kind].append(self._path(district))
        if cut := sum(line.kind == "shore" for line in lines):
            self.notes.append(f"The extract cuts {counted(cut, 'water area')}, drawn as shore only.")
        if scenery.coast:
            self._add_sea(scenery, paths)
        self._thin_out(paths)
        self.layers = [(kind, path) for kind in _BOTTOM_UP for path in paths[kind] if path]

        names = [*self._names_of_points(labels), *self._names_of_areas(areas)]
        names += self._names_of_lines([line for line in lines if line.kind in _FIRST_NAMED and paths[line.kind]])
        self.names = sorted(names, key=lambda name: (_FIRST_NAMED.index(name.kind), -name.room))[:_MOST_NAMES]

    def _in_view(self, shapes: Sequence[Shape]) -> list[Shape]:
        if not shapes:
            return []
        sizes = np.array([sum(map(len, shape.parts)) for shape in shapes])
        points = self._xy[np.concatenate([part for shape in shapes for part in shape.parts])]
        starts = np.cumsum(sizes) - sizes
        lowest, highest = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        overlaps = (lowest <= self._high) & (highest >= self._low)
        return list(itertools.compress(shapes, overlaps[:, 0] & overlaps[:, 1]))

    def _by_kind_and_district(self, lines: Sequence[Shape]) -> list[list[Shape]]:
        """A browser passes over a path that is wholly out of view, so one for the whole city would be slow."""
        starts = self._xy[[line.parts[0][0] for line in lines]]
        cells = ((starts - self._low) / (self._high - self._low) * _DISTRICTS_ACROSS).astype(int).tolist()
        districts = defaultdict(list)
        for line, cell in zip(lines, cells, strict=True):
            districts[line.kind, *cell].append(line)
        return list(districts.values())

    def _path(self, shapes: Sequence[Shape]) -> str:
        return self._canvas.path((self._xy[part] for shape in shapes for part in shape.parts), _TOLERANCE_M)

    def _add_sea(self, scenery: Scenery, paths: dict[str, list[str]]) -> None:
        """An extract need not say what it covers, so that is taken to be as far as its streets reach."""
        paths["shore"].append(self._path(self._in_view([Shape("shore", "", [line]) for line in scenery.coast])))
        streets = [part for line in scenery.lines if line.kind in _STREETS for part in line.parts]
        covered = self._xy[np.concatenate([*streets, *scenery.coast])]
        low, high = np.maximum(covered.min(axis=0), self._low), np.minimum(covered.max(axis=0), self._high)
        rings = sea_rings([self._xy[line] for line in scenery.coast], low, high)
        if rings is not None:
            paths["sea"].append(self._canvas.path(rings, _TOLERANCE_M))
        elif paths["shore"][-1]:
            self.notes.append("The extract's coastline has gaps, so the sea is not filled in.")

    def _thin_out(self, paths: dict[str, list[str]]) -> None:
        """Leave out the smallest kinds of street until the rest fit."""
        kept, dropped = list(_STREETS), []
        while kept[1:] and sum(len(path) for kind in kept for path in paths[kind]) > MAX_STREET_CHARACTERS:
            if paths.pop(kind := kept.pop()):
                dropped.append(_STREETS[kind])
        if dropped:
            self.notes.append(f"To keep the page small, the map leaves out {' and '.join(dropped)}.")

    def _name(self, shape: Shape, point: F64, degrees: float = 0, room_m: float = 0) -> Name:
        x, y = self._canvas.units(point).tolist()
        return Name(shape.name, shape.kind, x, y, round(degrees), round(room_m / self._canvas.metres_per_unit))

    def _names_of_points(self, labels: Sequence[Shape]) -> Iterator[Name]:
        return (self._name(label, self._xy[label.parts[0][0]]) for label in labels)

    def _names_of_areas(self, areas: Sequence[Shape]) -> Iterator[Name]:
        for area in (area for area in areas if area.name):
            ring = max((self._xy[part] for part in area.parts), key=lambda ring: abs(signed_area(ring)))
            # The middle of the widest stretch of a line across it is inside, even where the centre is not.
            level = (ring[:, 1].min() + ring[:, 1].max()) / 2
            crosses = np.diff(ring[:, 1] > level)
            (x, y), (dx, dy) = ring[:-1][crosses].T, np.diff(ring, axis=0)[crosses].T
            stretches = np.sort(x + dx * (level - y) / dy).reshape(-1, 2)
            if len(stretches):
                left, right = stretches[np.diff(stretches).argmax()]
                yield self._name(area, np.array([(left + right) / 2, level]), room_m=max(right - left, 1))

    def _names_of_lines(self, lines: Sequence[Shape]) -> Iterator[Name]:
        """Name each street once, along the middle of its longest way. All its ways count as its room."""
        if not (named := [line for line in lines if line.name]):
            return
        ends = self._xy[np.array([(line.parts[0][0], line.parts[0][-1]) for line in named])]
        metres = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        street = np.unique([line.name for line in named], return_inverse=True)[1]
        longest_first = np.argsort(-metres)
        longest = longest_first[np.unique(street[longest_first], return_index=True)[1]]
        for row, room_m in zip(longest, np.bincount(street, metres), strict=True):
            part = named[row].parts[0]
            tail, head = self._xy[part[len(part) // 2 - 1 :][:2]]
            dx, dy = head - tail
            upright = (90 - np.degrees(np.arctan2(dy, dx))) % 180 - 90
            yield self._name(named[row], (tail + head) / 2, upright, max(room_m, 1))
