"""Points of the plane as the coordinates and paths of SVG."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.path import Path

from adrrpt_mip.report.projection import Projection
from instances.problem.model import Place
from instances.runtime.jit import F64, I64

_MAP_UNITS = 20_000  # across the first view, so that whole numbers are fine enough at any scale


class Canvas:
    """The plane in map units, with y running down. The first view reaches from (0, 0) to (`width`, `height`)."""

    def __init__(self, projection: Projection, low: F64, high: F64) -> None:
        self._projection = projection
        self._corner = np.array([low[0], high[1]])
        self.metres_per_unit = float((high - low).max()) / _MAP_UNITS
        self.width, self.height = np.ceil((high - low) / self.metres_per_unit).astype(int).tolist()

    @property
    def world(self) -> str:
        """The left, the top and the width of the square that map tiles divide."""
        left, top = self._exact(self._projection.world_corner).tolist()
        return f"{left} {top} {self._projection.world_m / self.metres_per_unit}"

    def units(self, points: F64) -> I64:
        """Return points in map units."""
        return np.rint(self._exact(points)).astype(np.int64)

    def point(self, place: Place) -> list[int]:
        """Return a place's x and y."""
        x, y = self.units(self._projection.points([place]))[0].tolist()
        return [x, y]

    def dots(self, places: Sequence[Place]) -> str:
        """Return strokes of no length: with round caps they are dots that keep their size under zoom."""
        return "".join(f"M{x} {y}h0" for x, y in self.units(self._projection.points(places)).tolist())

    def path(self, lines: Iterable[F64], tolerance_m: float = 0) -> str:
        """Return lines as one path, less the points that are within the tolerance of a straight course."""
        if not (lines := list(lines)):
            return ""
        points = self._exact(np.concatenate(lines))
        sizes = np.array([len(line) for line in lines])
        is_start = np.zeros(len(points), bool)
        is_start[np.cumsum(sizes) - sizes] = True
        if tolerance_m:
            path = Path(points, np.where(is_start, Path.MOVETO, Path.LINETO))
            path.simplify_threshold = tolerance_m / self.metres_per_unit
            simple = path.cleaned(simplify=True)
            codes = np.asarray(simple.codes)
            points = np.asarray(simple.vertices)[codes != Path.STOP]
            is_start = codes[codes != Path.STOP] == Path.MOVETO
        # Steps from point to point have half the digits of positions.
        steps = np.diff(np.rint(points).astype(np.int64), axis=0, prepend=0)
        form = "".join(np.where(is_start, "m%d %d", " %d %d").tolist())
        return (form % tuple(steps.ravel().tolist())).replace(" -", "-")

    def _exact(self, points: F64) -> F64:
        units: F64 = (points - self._corner) * [1, -1] / self.metres_per_unit
        return units
