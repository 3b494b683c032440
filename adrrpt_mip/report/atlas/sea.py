"""The sea as an area. OpenStreetMap has only its coastline, which runs with the land on its left."""

from collections.abc import Iterator, Sequence

import numpy as np

from instances.runtime.jit import F64

_LEAST_SHARE = 0.5  # of the area of the box, after it has shrunk
_INSET_M = 0.0137  # a loose end is left just outside, by an odd amount so that no node lies on an edge
_CLOCKWISE_CORNERS = np.array([(0, 1), (1, 1), (1, 0), (0, 0)], float)


def sea_rings(coast: Sequence[F64], low: F64, high: F64) -> list[F64] | None:
    """Return the rings that enclose the sea within a box, or None if the coast is too broken to tell sea from land.

    The box shrinks until it holds no loose end of the coast, so no stretch of shore is made up. Each stretch then
    crosses it, and the sea's edge goes on clockwise along the box from where one leaves to where the next enters.
    A ring inside another is an island.
    """
    if (box := _without_loose_ends(coast, low, high)) is None:
        return None
    low, size = box[0], box[1] - box[0]
    rings: list[F64] = []
    crossings: list[F64] = []
    for line in ((line - low) / size for line in coast):
        is_inside = ((line > 0) & (line < 1)).all(axis=1)
        if is_inside.all():
            rings.append(line)
            continue
        if _is_closed(line):
            line = np.roll(line[:-1], -is_inside.argmin(), axis=0)
            line = np.vstack([line, line[:1]])
        crossings += _within_the_unit_square(line)
    if crossings:
        if (shores := _closed_along_the_edge(crossings)) is None:
            return None
        rings += shores
    elif rings and max(map(signed_area, rings), key=abs) > 0:  # the outermost ring is an island
        rings.append(_CLOCKWISE_CORNERS[[0, 1, 2, 3, 0]])
    return [low + ring * size for ring in rings]


def signed_area(ring: F64) -> float:
    """Return the area of a closed ring: positive if it runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _is_closed(line: F64) -> bool:
    return bool((line[0] == line[-1]).all())


def _without_loose_ends(coast: Sequence[F64], low: F64, high: F64) -> F64 | None:
    box = np.array([low, high])
    for end in (line[side] for line in coast if not _is_closed(line) for side in (0, -1)):
        depths = np.array([end - box[0], box[1] - end])
        if depths.min() > -_INSET_M:
            side, axis = np.unravel_index(depths.argmin(), depths.shape)
            box[side, axis] = end[axis] + (-_INSET_M if side else _INSET_M)
    size = box[1] - box[0]
    return box if size.min() > 0 and size.prod() >= _LEAST_SHARE * (high - low).prod() else None


def _within_the_unit_square(line: F64) -> Iterator[F64]:
    """Yield the stretches inside, of a line that starts and ends outside (Liang and Barsky, 1984)."""
    tails, along = line[:-1], np.diff(line, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        at_edges = np.array([-tails / along, (1 - tails) / along])
    enters, leaves = at_edges.min(axis=0).max(axis=1), at_edges.max(axis=0).min(axis=1)
    touches = np.maximum(enters, 0) < np.minimum(leaves, 1)
    firsts, lasts = np.flatnonzero(touches & (enters >= 0)), np.flatnonzero(touches & (leaves <= 1))
    for first, last in zip(firsts, lasts, strict=True):
        entrance = tails[first] + enters[first] * along[first]
        way_out = tails[last] + leaves[last] * along[last]
        yield np.vstack([entrance, line[first + 1 : last + 1], way_out])


def _around(point: F64) -> float:
    """Return how far round the unit square a point on its edge is, clockwise from the top left corner."""
    x, y = point
    edge = int(np.argmin([1 - y, 1 - x, y, x]))
    return float(edge + (x, 1 - y, 1 - x, y)[edge])


def _closed_along_the_edge(crossings: list[F64]) -> list[F64] | None:
    ends = np.array([(_around(line[0]), _around(line[-1])) for line in crossings])
    leaves_in_turn = np.argsort(ends.ravel()) % 2
    if (np.diff(leaves_in_turn) == 0).any():  # a stretch is missing, or runs the wrong way
        return None
    rings, left = [], set(range(len(crossings)))
    while left:
        parts, current = [], min(left)
        while current in left:
            left.remove(current)
            way_out = ends[current, 1]
            ahead = (ends[:, 0] - way_out) % 4
            corners = np.arange(int(way_out) + 1, int(way_out + ahead.min()) + 1) % 4
            parts += [crossings[current], _CLOCKWISE_CORNERS[corners]]
            current = int(ahead.argmin())
        rings.append(np.vstack([*parts, parts[0][:1]]))
    return rings
