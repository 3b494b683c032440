"""A plan's walks along the streets of an extract. They are only drawn: every figure stays the instance's."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adrrpt_mip.report.itinerary import Stage
from adrrpt_mip.report.projection import Projection
from instances.city.streets import StreetGraph
from instances.formats.osm import read_streets
from instances.problem.model import Instance, WalkPairs
from instances.problem.validation import counted
from instances.runtime.jit import F64
from instances.transit.sphere import in_space

Ends = tuple[str, str]  # the ids of a walk's origin and destination

_ROUNDING_M = 1


class Course(NamedTuple):
    """The shortest way between two places: its points in the plane, and its length."""

    points: F64
    metres: float


class StreetWalks(NamedTuple):
    """The course of each walk that the streets cover, and sentences on the others."""

    courses: dict[Ends, Course]
    notes: list[str]


def ends_of(walk: Stage) -> Ends:
    """Return what tells a walk from others."""
    return walk.path[0].id, walk.path[-1].id


def follow_streets(osm: Path, instance: Instance, projection: Projection, walks: Sequence[Stage]) -> StreetWalks:
    """Find the walks on an extract's streets, by the rules of the import."""
    if not walks:
        return StreetWalks({}, [])
    courses = _courses(osm, projection, walks, step_free=False)
    # An instance does not say whether it was imported step-free, but the lengths of its walks do.
    if isinstance(instance.walking, WalkPairs) and 0 < len(_differing(walks, courses)) < len(walks):
        step_free = _courses(osm, projection, walks, step_free=True)
        if step_free.keys() == courses.keys() and not _differing(walks, step_free):
            courses = step_free
    notes = []
    if straight := sum(ends_of(walk) not in courses for walk in walks):
        notes.append(f"The extract does not cover {straight:,} of {counted(len(walks), 'walk')}, drawn straight.")
    if differing := _differing(walks, courses):
        drawn_m = sum(courses[ends_of(walk)].metres for walk in differing)
        planned_m = sum(walk.metres for walk in differing)
        notes.append(
            f"The plan has other lengths than these streets for {counted(len(differing), 'walk')}: {planned_m:,} m in"
            f" all, where {drawn_m:,.0f} m are drawn. Every figure is the plan's."
        )
    return StreetWalks(courses, notes)


def _differing(walks: Sequence[Stage], courses: dict[Ends, Course]) -> list[Stage]:
    covered = (walk for walk in walks if ends_of(walk) in courses)
    return [walk for walk in covered if abs(courses[ends_of(walk)].metres - walk.metres) > _ROUNDING_M]


def _courses(osm: Path, projection: Projection, walks: Sequence[Stage], step_free: bool) -> dict[Ends, Course]:
    places = list({place.id: place for walk in walks for place in walk.path}.values())
    position = {place.id: k for k, place in enumerate(places)}
    lat, lon = np.array([(place.lat, place.lon) for place in places], float).T
    graph = StreetGraph(read_streets(osm, step_free), in_space(lat, lon))
    pairs = np.unique([[position[end] for end in ends_of(walk)] for walk in walks], axis=0)
    pairs = pairs[np.isfinite(graph.snap_m[pairs]).all(axis=1)]
    metres = graph.metres(pairs[:, 0], pairs[:, 1], np.inf)
    courses = {}
    for (origin, destination), length in zip(pairs[np.isfinite(metres)], metres[np.isfinite(metres)], strict=True):
        x, y, z = graph.trace(origin, destination, length).T
        on_the_streets = projection.at(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
        start, end = projection.points([places[origin], places[destination]])
        courses[places[origin].id, places[destination].id] = Course(np.vstack([start, on_the_streets, end]), length)
    return courses
