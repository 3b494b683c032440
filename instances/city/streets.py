"""Shortest walks between places along the streets."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from instances.city.ragged import expand
from instances.formats.osm import Streets
from instances.jit import F64, I64
from instances.sphere import in_space

MAX_SNAP_M = 300
_SAMPLE_M = 25  # segments are found by points this far apart along them
_CELLS_PER_BATCH = 20_000_000
_SOURCES_PER_BATCH = 32


class StreetGraph:
    """The largest connected part of the streets, with each place joined to the nearest point on it.

    Attributes
    ----------
    snap_m
        By place: the straight line to the streets; infinite if that is over MAX_SNAP_M.
    """

    def __init__(self, streets: Streets, places: F64) -> None:
        points = in_space(streets.lat, streets.lon)
        _, part = connected_components(_graph(points, streets.segments), directed=False)
        segments = streets.segments[part[streets.segments[:, 0]] == np.bincount(part).argmax()]
        segment, share, feet = _nearest_points(points[segments[:, 0]], points[segments[:, 1]], places)
        self.snap_m = np.linalg.norm(feet - places, axis=1)
        self.snap_m[self.snap_m > MAX_SNAP_M] = np.inf

        # Place k's foot becomes point k. The feet on a segment are chained from one of its ends to the other.
        self._points, segments = np.concatenate([feet, points]), segments + len(places)
        order = np.lexsort((share, segment))
        first, last = np.diff(segment[order], prepend=-1) != 0, np.diff(segment[order], append=-1) != 0
        previous = np.where(first, segments[segment[order], 0], np.roll(order, 1))
        chains = [np.column_stack([previous, order]), np.column_stack([order, segments[segment[order], 1]])[last]]
        self._graph = _graph(self._points, np.concatenate([segments, *chains]))
        self._tree = KDTree(self._points)

    def metres(self, origins: I64, destinations: I64, longest: float) -> F64:
        """Return the walk for each pair of snapped places, snaps included. One over `longest` may come as infinite."""
        metres, missing = np.full(len(origins), np.inf), np.arange(len(origins))
        # An extract may be far wider than the places are apart, so the search widens only for those that need it.
        reach = 0.75 * float(np.linalg.norm(self._points[origins] - self._points[destinations], axis=1).max(initial=1))
        while len(missing):
            reach = min(2 * reach, longest)
            metres[missing] = self._within(origins[missing], destinations[missing], reach)
            missing = missing[np.isinf(metres[missing]) & (reach < longest)]
        metres += self.snap_m[origins] + self.snap_m[destinations]
        return metres

    def _within(self, origins: I64, destinations: I64, reach: float) -> F64:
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
            near, graph = self._around(batch, reach, destinations[rows])
            table = dijkstra(graph, indices=np.searchsorted(near, batch), limit=reach)
            metres[rows] = table[rank[origins[rows]] - begin, np.searchsorted(near, destinations[rows])]
        return metres

    def _around(self, sources: I64, reach: float, targets: I64) -> tuple[I64, "csr_array[np.float64]"]:
        """Return the points that may be within reach, and their graph: a search costs at least its graph's size."""
        centre = self._points[sources].mean(axis=0)
        radius = np.linalg.norm(self._points[sources] - centre, axis=1).max() + reach + 1
        near = np.union1d(self._tree.query_ball_point(centre, radius), targets)
        return near, self._graph[near][:, near]


def _graph(points: F64, segments: I64) -> "csr_array[np.float64]":
    a, b = segments.T.astype(np.int32)
    # Sparse arrays may drop a stored zero, and the segment with it.
    metres = np.maximum(np.linalg.norm(points[a] - points[b], axis=1), 1e-9)
    return csr_array((np.r_[metres, metres], (np.r_[a, b], np.r_[b, a])), shape=(len(points), len(points)))


def _nearest_points(tails: F64, heads: F64, places: F64) -> tuple[I64, F64, F64]:
    """Return each place's nearest segment, the share of it that comes before the nearest point, and that point."""
    along = heads - tails
    squares = np.maximum((along**2).sum(axis=1), 1e-12)
    counts = 1 + np.minimum(np.sqrt(squares) // _SAMPLE_M, 400).astype(np.int64)
    sampled, k = expand(counts)
    tree = KDTree(tails[sampled] + along[sampled] * ((k + 0.5) / counts[sampled])[:, None], balanced_tree=False)
    distance, nearest = tree.query(places, distance_upper_bound=MAX_SNAP_M + _SAMPLE_M)
    # The nearest point of all is within half a spacing of a sample of its own segment.
    in_reach = nearest < len(sampled)
    balls = tree.query_ball_point(places, np.where(in_reach, distance + _SAMPLE_M / 2, 0))
    found = [samples or [0] for samples in balls]
    place, position = expand(np.array(list(map(len, found))))
    segment = sampled[np.concatenate(found)]
    share = np.clip(((places[place] - tails[segment]) * along[segment]).sum(axis=1) / squares[segment], 0, 1)
    feet = tails[segment] + along[segment] * share[:, None]
    best = np.lexsort((np.linalg.norm(feet - places[place], axis=1), place))[position == 0]
    return segment[best], share[best], feet[best]
