"""Where things lie on a map."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from instances.problem.model import Instance, Place, WalkMatrix, WalkPairs
from instances.runtime.jit import F64
from instances.transit.sphere import EARTH_RADIUS_M

_PIVOTS = 50
_VEHICLE_M_PER_S = 7  # only to place stops that no walk reaches
_MAX_LATITUDE = 89.999  # Mercator has no place for the poles


def _off_the_poles(lat: ArrayLike) -> F64:
    radians: F64 = np.radians(np.clip(np.asarray(lat, float), -_MAX_LATITUDE, _MAX_LATITUDE))
    return radians


def _northing(lat: ArrayLike) -> F64:
    """Return the way north from the equator on Mercator's map, in widths of the world."""
    return np.arcsinh(np.tan(_off_the_poles(lat))) / (2 * np.pi)


class Projection:
    """Places as points in a plane, in metres east and north of the first depot.

    The plane is Web Mercator, so that map tiles fit it, at the scale that is true at that depot.

    Attributes
    ----------
    schematic
        Whether some place has no coordinates. All are then laid out to match their walking distances, as well as a
        plane allows.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._position = {place.id: k for k, place in enumerate(instance.places)}
        degrees = np.array([(place.lon, place.lat) for place in instance.places], float)
        self.schematic = bool(np.isnan(degrees).any())
        self._lon, self._lat = degrees[0]
        self._xy = self._from_distances() if self.schematic else self.at(degrees[:, 1], degrees[:, 0])

    @property
    def world_m(self) -> float:
        """The width of the whole world in this plane."""
        return float(2 * np.pi * EARTH_RADIUS_M * np.cos(_off_the_poles(self._lat)))

    @property
    def world_corner(self) -> F64:
        """The north-west corner of the square that map tiles divide."""
        return self.world_m * np.array([-(self._lon + 180) / 360, 0.5 - _northing(self._lat)])

    def at(self, lat: ArrayLike, lon: ArrayLike) -> F64:
        """Return rows of (x, y) for positions in degrees. A schematic projection has none."""
        east = (np.asarray(lon) - self._lon + 180) % 360 - 180
        return self.world_m * np.column_stack([east / 360, _northing(lat) - _northing(self._lat)])

    def points(self, places: Iterable[Place]) -> F64:
        """Return rows of (x, y)."""
        return self._xy[[self._position[place.id] for place in places]]

    def stroke(self, places: Sequence[Place]) -> F64:
        """Return the points of a path in a fixed direction, so that the dots of a walk there and back coincide."""
        return self.points(places if places[0].id < places[-1].id else places[::-1])

    def frame(self, places: Iterable[Place], lines: Iterable[F64] = ()) -> tuple[F64, F64]:
        """Return the lower left and upper right corners of a view of these and the depots."""
        points = np.vstack([self.points([*self._instance.depots, *places]), *lines])
        margin = 0.05 * float(np.ptp(points, axis=0).max()) or 100.0
        return points.min(axis=0) - margin, points.max(axis=0) + margin

    def lines(self) -> dict[str, F64]:
        """Return the distinct hops of each line, as an array of [hop, end, axis]. Unnamed lines come as ""."""
        return {line: self._xy[np.array(sorted(hops))] for line, hops in self._hops().items()}

    def _hops(self) -> dict[str, dict[tuple[int, int], int]]:
        """Return the seconds between consecutive stops, by line."""
        hops: dict[str, dict[tuple[int, int], int]] = {}
        patterns = {(trip.line or "", *(call.stop for call in trip.calls)): trip for trip in self._instance.trips}
        for (line, *_), trip in patterns.items():
            for here, there in itertools.pairwise(trip.calls):
                a, b = sorted((self._position[here.stop], self._position[there.stop]))
                hops.setdefault(line, {})[a, b] = there.arrival - here.departure
        return hops

    def _from_distances(self) -> F64:
        """Pivot MDS (Brandes and Pich, 2006): classical scaling on the distances to a few far-flung places."""
        size, walking = len(self._position), self._instance.walking
        rides = {hop: seconds * _VEHICLE_M_PER_S for hops in self._hops().values() for hop, seconds in hops.items()}
        edges = np.array([(*hop, metres) for hop, metres in rides.items()], np.int32).reshape(-1, 3).T
        if isinstance(walking, WalkPairs):
            edges = np.hstack([[walking.origin, walking.destination, walking.metres], edges])
        elif isinstance(walking, WalkMatrix) and walking.metres.min() < 0:
            ways = np.nonzero(walking.metres >= 0)
            edges = np.hstack([[*ways, walking.metres[ways]], edges])
        edges = edges[:, np.unique(edges[0].astype(np.int64) * size + edges[1], return_index=True)[1]]
        graph = csr_array((edges[2] + 1e-6, (edges[0].astype(np.int32), edges[1].astype(np.int32))), (size, size))

        rows: list[F64] = []
        for _ in range(min(_PIVOTS, size)):
            pivot = int(np.argmax(np.min(rows, axis=0))) if rows else 0
            if isinstance(walking, WalkMatrix) and walking.metres[pivot].min() >= 0:
                rows.append(np.where(np.arange(size) == pivot, 0.0, walking.metres[pivot]))
            else:
                rows.append(dijkstra(graph, directed=False, indices=[pivot])[0])
        distances = np.array(rows).T
        distances[np.isinf(distances)] = 1.2 * distances[np.isfinite(distances)].max() or 100.0
        squares = distances**2 - (distances**2).mean(axis=0)
        vectors, values, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
        xy = np.zeros((size, 2))
        xy[:, : len(values[:2])] = vectors[:, :2] * np.sqrt(values[:2])
        xy -= xy[0]
        xy *= distances[:, 0].sum() / (np.linalg.norm(xy, axis=1).sum() or 1.0)
        return xy
