"""Shortest walks between places along the streets."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from instances.city.parts import SAMPLE_M, Parts, sample_segments, street_graph
from instances.city.ragged import expand
from instances.formats.osm import Streets
from instances.runtime.jit import F64, I64
from instances.transit.sphere import in_space

MAX_SNAP_M = 300
_CELLS_PER_BATCH = 20_000_000
_SOURCES_PER_BATCH = 32


class StreetGraph:
    """The streets, with each place joined to the nearest point of one that is on the ground and no stray fragment.

    Attributes
    ----------
    parts
        The connected parts of the streets.
    snap_m
        By place: the straight line to the streets; infinite if that is over MAX_SNAP_M.
    part
        By place: the part that it is joined to or, if it is off the streets, belongs to.
    is_symmetric
        Whether every walk is as long as the walk back.
    """

    def __init__(self, streets: Streets, places: F64) -> None:
        points = in_space(streets.lat, streets.lon)
        self.parts = Parts(streets, points)
        tails, heads = streets.segments[self.parts.joinable].T
        nearest, share, feet = _nearest_points(points[tails], points[heads], places)
        segment = self.parts.joinable[nearest]
        self.snap_m = np.linalg.norm(feet - places, axis=1)
        self.part = self.parts.of_segment[segment]
        is_off = self.snap_m > MAX_SNAP_M
        self.snap_m[is_off] = np.inf
        self.part[is_off] = self.parts.nearest(places[is_off])
        self.is_symmetric = not streets.one_way.any()

        # Place k's foot becomes point k. The feet on a segment are chained from one of its ends to the other.
        self._points, segments = np.concatenate([feet, points]), streets.segments + len(places)
        order = np.lexsort((share, segment))
        under = segment[order]
        first, last = np.diff(under, prepend=-1) != 0, np.diff(under, append=-1) != 0
        previous = np.where(first, segments[under, 0], np.roll(order, 1))
        chains = [np.column_stack([previous, order]), np.column_stack([order, segments[under, 1]])[last]]
        one_way = np.concatenate([streets.one_way, streets.one_way[under], streets.one_way[under[last]]])
        chained = np.concatenate([segments, *chains])
        # Even on a one-way path a foot is reached from all that is at its very spot, such as the corner it lies on.
        one_way &= np.linalg.norm(self._points[chained[:, 0]] - self._points[chained[:, 1]], axis=1) > 0.01
        self._graph = street_graph(self._points, chained, one_way)
        self._tree = KDTree(self._points, balanced_tree=False)

    def metres(self, origins: I64, destinations: I64, longest: float, back: bool = False) -> F64:
        """Return the walk for each pair of snapped places, snaps included. One over `longest` may come as infinite.

        With `back`, the walks are from the destinations to the origins. The searches start at the origins either way.
        """
        graph = self._graph.T.tocsr() if back else self._graph
        metres = np.full(len(origins), np.inf)
        missing = np.flatnonzero(self.part[origins] == self.part[destinations])
        # An extract may be far wider than the places are apart, so the search widens only for those that need it.
        straight = np.linalg.norm(self._points[origins[missing]] - self._points[destinations[missing]], axis=1)
        reach = 0.75 * float(straight.max(initial=1))
        width = float(np.linalg.norm(self._tree.maxes - self._tree.mins))
        while len(missing):
            reach = longest if reach > width else min(2 * reach, longest)
            metres[missing] = self._within(graph, origins[missing], destinations[missing], reach)
            missing = missing[np.isinf(metres[missing]) & (reach < longest)]
        metres += self.snap_m[origins] + self.snap_m[destinations]
        return metres

    def trace(self, origin: int, destination: int, metres: float) -> F64:
        """Return the points in space of a walk of known length, between the feet of its two places."""
        near = self._around(np.array([origin]), metres, np.array([destination]))
        source, target = np.searchsorted(near, [origin, destination])
        before = dijkstra(self._graph[near][:, near], indices=source, limit=metres + 1, return_predecessors=True)[1]
        way = [target]
        while way[-1] != source:
            way.append(before[way[-1]])
        points: F64 = self._points[near[way[::-1]]]
        return points

    def _within(self, graph: "csr_array[np.float64]", origins: I64, destinations: I64, reach: float) -> F64:
        metres = np.empty(len(origins))
        sources = np.unique(origins)
        sources = sources[KDTree(self._points[sources]).indices]  # neighbours next to each other
        rank = np.empty(len(self.snap_m), np.int64)
        rank[sources] = np.arange(len(sources))
        pairs = np.argsort(rank[origins])
        first_pair = np.searchsorted(rank[origins[pairs]], np.arange(len(sources) + 1))
        size = min(_SOURCES_PER_BATCH, 1 + _CELLS_PER_BATCH // len(self._points))
        for begin in range(0, len(sources), size):
            batch = sources[begin : begin + size]
            rows = pairs[first_pair[begin] : first_pair[begin + len(batch)]]
            near = self._around(batch, reach, destinations[rows])
            table = dijkstra(graph[near][:, near], indices=np.searchsorted(near, batch), limit=reach)
            metres[rows] = table[rank[origins[rows]] - begin, np.searchsorted(near, destinations[rows])]
        return metres

    def _around(self, sources: I64, reach: float, targets: I64) -> I64:
        """Return the points that may be within reach: a search costs at least the size of its graph."""
        centre = self._points[sources].mean(axis=0)
        radius = np.linalg.norm(self._points[sources] - centre, axis=1).max() + reach + 1
        return np.union1d(self._tree.query_ball_point(centre, radius), targets)


def _nearest_points(tails: F64, heads: F64, places: F64) -> tuple[I64, F64, F64]:
    """Return each place's nearest segment, the share of it that comes before the nearest point, and that point."""
    along = heads - tails
    squares = np.maximum((along**2).sum(axis=1), 1e-12)
    tree, sampled = sample_segments(tails, heads)
    distance, nearest = tree.query(places, distance_upper_bound=MAX_SNAP_M + SAMPLE_M)
    # The nearest point of all is within half a spacing of a sample of its own segment.
    in_reach = nearest < len(sampled)
    balls = tree.query_ball_point(places, np.where(in_reach, distance + SAMPLE_M / 2, 0))
    found = [samples or [0] for samples in balls]
    place, position = expand(np.array(list(map(len, found))))
    segment = sampled[np.concatenate(found)]
    share = np.clip(((places[place] - tails[segment]) * along[segment]).sum(axis=1) / squares[segment], 0, 1)
    feet = tails[segment] + along[segment] * share[:, None]
    best = np.lexsort((np.linalg.norm(feet - places[place], axis=1), place))[position == 0]
    return segment[best], share[best], feet[best]
