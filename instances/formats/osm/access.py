"""What the tags of a way or a node mean for a robot on foot.

The rules are those on which the foot profiles of OSRM, GraphHopper and Valhalla mostly agree, less all that has steps.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

Tags = Mapping[str, str]

WAY_TAGS = (("railway", "platform"), ("man_made", "pier"))  # walked although they are no highway
NODE_KEYS = ("barrier", "foot", "access", "locked", "wheelchair", "kerb")  # a node without any is no obstacle

_CLASSED_ROADS = ("trunk", "primary", "secondary", "tertiary", "residential")
_ROADS = {*_CLASSED_ROADS, *(f"{road}_link" for road in _CLASSED_ROADS)}
_ROADS |= {"unclassified", "living_street", "service", "road", "track"}
_PATHS = {"pedestrian", "footway", "path", "corridor", "elevator", "platform", "pier", "crossing"}
_ONLY_IF_SIGNED = {"cycleway", "bridleway", "busway", "motorway", "motorway_link"}

_ALLOWED = {"yes", "designated", "official", "permissive", "public", "destination", "delivery", "customers"}
_FORBIDDEN = {"no", "private", "permit", "restricted", "military", "emergency", "service", "agricultural", "forestry"}
_FORBIDDEN |= {"use_sidepath", "discouraged"}
_SIDEWALKS = ("sidewalk", "sidewalk:both", "sidewalk:left", "sidewalk:right")
_YES = {"yes", "true", "1"}

_SOLID_BARRIERS = {"yes", "wall", "fence", "hedge", "retaining_wall", "city_wall", "ditch", "debris"}
_NARROW_BARRIERS = {"turnstile", "full-height_turnstile", "kissing_gate"}
_AMENITIES = ("public_transport", "amenity", "shop", "tourism", "leisure", "office")


class WayRule(NamedTuple):
    """How a robot may use a way."""

    closed_by: str = ""  # the tag that closes it, such as "foot=no"
    forward: bool = True
    backward: bool = True
    on_ground: bool = True  # so that one can step onto it from the side
    is_road: bool = False


class Obstacle(IntEnum):
    """Whom a node stops."""

    NONE = 0
    TO_PATHS = 1  # a closed crossing stops those who cross the road, not those who go along it
    TO_ALL = 2


def way_rule(tags: Tags, step_free: bool) -> WayRule | None:
    """Return the rule for a way, or None if it is no street at all."""
    kind = tags.get("highway") or next((value for key, value in WAY_TAGS if tags.get(key) == value), None)
    if kind is None:
        return None
    if closed_by := _closed_by(kind, tags, step_free):
        return WayRule(closed_by)
    # A plain `oneway` is for vehicles. A moving walkway runs one way for everyone.
    one_way, belt = tags.get("oneway:foot"), tags.get("conveying")
    forward = one_way != "-1" and belt != "backward" and tags.get("foot:forward") not in _FORBIDDEN
    backward = one_way not in _YES and belt != "forward" and tags.get("foot:backward") not in _FORBIDDEN
    if not (forward or backward):
        return WayRule("no direction open")
    return WayRule("", forward, backward, _is_on_ground(kind, tags), kind in _ROADS)


def obstacle(tags: Tags, step_free: bool) -> Obstacle:
    """Return whom a node with these tags stops."""
    barrier = tags.get("barrier")
    is_amenity = tags.get("highway") == "bus_stop" or any(key in tags for key in _AMENITIES)
    if is_amenity and barrier is None:
        return Obstacle.NONE  # the tags are about the stop or the shop, not about the street that passes it
    key, allowed = _access(tags)
    stops = barrier == "stile" or (key is not None and not allowed)
    if not allowed:
        stops |= barrier in _SOLID_BARRIERS or tags.get("locked") == "yes"
    if step_free and tags.get("wheelchair") not in _ALLOWED:
        stops |= tags.get("wheelchair") == "no" or tags.get("kerb") == "raised" or barrier in _NARROW_BARRIERS
    if not stops:
        return Obstacle.NONE
    is_crossing = "crossing" in tags or "crossing" in tags.get("highway", "")
    return Obstacle.TO_PATHS if is_crossing and barrier in (None, "kerb") else Obstacle.TO_ALL


def _access(tags: Tags) -> tuple[str | None, bool]:
    """Return the most specific key that says whether pedestrians may pass, and whether they may."""
    for key in ("foot", "access"):
        if value := tags.get(key):
            values = {part.strip() for part in value.lower().split(";")}
            if values & _ALLOWED:
                return key, True
            if values & _FORBIDDEN:
                return key, False
    return None, False


def _closed_by(kind: str, tags: Tags, step_free: bool) -> str:
    if kind not in _ROADS and kind not in _PATHS and kind not in _ONLY_IF_SIGNED:
        return f"highway={kind}"
    key, allowed = _access(tags)
    if key is not None and not allowed:
        return f"{key}={tags[key]}"
    if key != "foot" and (kind in _ONLY_IF_SIGNED or tags.get("motorroad") == "yes") and not _has_footpath(tags):
        return f"highway={kind}" if kind in _ONLY_IF_SIGNED else "motorroad=yes"
    for key, value in (("impassable", "yes"), ("status", "impassable"), ("smoothness", "impassable")):
        if tags.get(key) == value:
            return f"{key}={value}"
    if tags.get("sac_scale", "").endswith("_hiking"):  # every grade above plain hiking
        return f"sac_scale={tags['sac_scale']}"
    if step_free and tags.get("wheelchair") == "no":
        return "wheelchair=no"
    return ""


def _has_footpath(tags: Tags) -> bool:
    # `segregated` tells whether cyclists and pedestrians are kept apart, so either value admits pedestrians.
    return "segregated" in tags or any(tags.get(key) in ("yes", "both", "left", "right") for key in _SIDEWALKS)


def _is_on_ground(kind: str, tags: Tags) -> bool:
    """`layer` is no guide: it only orders ways that cross, and many a street under a bridge has -1."""
    return (
        kind not in ("corridor", "elevator")
        and tags.get("tunnel", "no") == "no"
        and tags.get("bridge", "no") == "no"
        and tags.get("indoor", "no") == "no"
        and tags.get("location") not in ("underground", "underwater", "overground", "roof", "rooftop")
        and "0" in tags.get("level", "0").split(";")
    )
