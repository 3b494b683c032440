"""Puts the page's map together."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

from adrrpt_mip.report.atlas.backdrop import Backdrop
from adrrpt_mip.report.atlas.canvas import Canvas
from adrrpt_mip.report.atlas.street_walks import Course, Ends, ends_of, follow_streets
from adrrpt_mip.report.itinerary import Itinerary, Stage
from adrrpt_mip.report.projection import Projection
from instances.formats.osm import read_scenery
from instances.problem.model import Customer, Instance, Place
from instances.problem.validation import counted, shown
from instances.runtime.errors import InputError
from instances.runtime.jit import F64

_AROUND_THE_ROUTES = 0.25  # as a share of their extent


class Drawing:
    """What the map's template draws, in the units of its `canvas`.

    Attributes
    ----------
    backdrop
        The scenery of the extract, if one is given.
    notes
        Sentences on how far the drawing can be trusted.
    """

    def __init__(self, instance: Instance, robots: Sequence[Itinerary], osm: Path | None) -> None:
        self.projection = projection = Projection(instance)
        self.backdrop: Backdrop | None = None
        self.notes: list[str] = []
        self._courses: dict[Ends, Course] = {}
        if osm is not None:
            _require_coordinates(instance)
            walks = [walk for robot in robots for walk in robot.doing("walk") if walk.metres]
            self._courses, self.notes = follow_streets(osm, instance, projection, walks)
        passed = [place for robot in robots for stage in robot.stages for place in stage.path]
        near = _customers_near(instance, projection, passed) if passed else instance.customers
        if far := len(instance.customers) - len(near):
            self.notes.append(f"Zoom out to see {counted(far, 'far customer')} whom a courier takes.")
        low, high = projection.frame([*passed, *near], (course.points for course in self._courses.values()))
        self.canvas = Canvas(projection, low, high)
        if osm is not None:
            self.backdrop = Backdrop(read_scenery(osm), projection, self.canvas, low, high)
            if not self.backdrop.layers:
                raise InputError(f"{osm}: has no street or water near the depots and customers; is it this city's?")
            self.notes += self.backdrop.notes
        elif projection.schematic:
            self.notes.append("Schematic: laid out by walking distance, for lack of coordinates.")
        elif robots:
            self.notes.append("Walks are drawn straight.")
        if any(robot.doing("ride") for robot in robots) and not projection.schematic:
            self.notes.append("Rides are drawn straight from stop to stop.")

    def path(self, stages: Iterable[Stage]) -> str:
        """Return the path of some walks and rides."""
        return self.canvas.path(map(self._points, stages))

    def point_outside(self, place: Place) -> list[int] | None:
        """Return the x and y of a place that is not in the instance, if it has any."""
        if self.projection.schematic or place.lat is None or place.lon is None:
            return None
        x, y = self.canvas.units(self.projection.at([place.lat], [place.lon]))[0].tolist()
        return [x, y]

    def _points(self, stage: Stage) -> F64:
        if stage.activity == "walk" and ends_of(stage) in self._courses:
            return self._courses[ends_of(stage)].points
        return self.projection.stroke(stage.path)


def _customers_near(instance: Instance, projection: Projection, passed: Sequence[Place]) -> Sequence[Customer]:
    """Return the customers in and around the routes. One order from another town would shrink those to a dot."""
    low, high = projection.frame(passed)
    around, points = _AROUND_THE_ROUTES * (high - low).max(), projection.points(instance.customers)
    is_near = ((low - around <= points) & (points <= high + around)).all(axis=1)
    return list(itertools.compress(instance.customers, is_near))


def _require_coordinates(instance: Instance) -> None:
    for place in instance.places:
        if place.lat is None or place.lon is None:
            raise InputError(f"osm: a street map needs coordinates, and {shown(place.id)} has none")
