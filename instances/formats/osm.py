"""The streets that a robot may walk, from an OpenStreetMap extract."""

from array import array
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
from instances.jit import F64, I64

MAX_OSM_BYTES = 500_000_000
MAX_PACKED_XML_BYTES = 50_000_000  # .osm.gz and .osm.bz2, whose unpacked size is not known beforehand
MAX_STREET_POINTS = 10_000_000

_ROADS = ("trunk", "primary", "secondary", "tertiary")
_HIGHWAYS = {*_ROADS, *(f"{road}_link" for road in _ROADS), "unclassified", "residential", "living_street", "service"}
_HIGHWAYS |= {"road", "track", "pedestrian", "footway", "path", "cycleway", "corridor", "elevator", "platform"}
_ONLY_IF_SIGNED = {"busway", "bridleway"}
_ALLOWED, _FORBIDDEN = {"yes", "designated", "permissive", "destination", "delivery"}, {"no", "private"}


class Streets(NamedTuple):
    """Points, and the straight segments between them. Each segment can be walked both ways, and is listed once."""

    lat: F64
    lon: F64
    segments: I64  # rows of two points


def is_walkable(tags: Any) -> bool:
    """Return whether a way with these tags is open to a robot: to pedestrians, that is, and without stairs."""
    highway, foot = tags.get("highway"), tags.get("foot")
    if foot in _ALLOWED:
        return highway in _HIGHWAYS or highway in _ONLY_IF_SIGNED
    closed = foot in _FORBIDDEN or tags.get("access") in _FORBIDDEN or tags.get("motorroad") == "yes"
    return highway in _HIGHWAYS and not closed


def read_streets(path: Path) -> Streets:
    """Read the walkable ways of a .pbf or .osm file. A way is cut where the extract lacks one of its nodes."""
    try:
        import osmium
    except ImportError:
        raise InputError("reading OpenStreetMap needs osmium: pip install 'adrrpt-mip[osm]'") from None
    limit = MAX_PACKED_XML_BYTES if path.suffix.lower() in (".gz", ".bz2") else MAX_OSM_BYTES
    points = array("q")  # node id, x, y; with an x that is off the map after each way
    off_map = 2**31 - 1  # also what osmium gives a node without a position
    try:
        if path.stat().st_size > limit:
            raise InputError(
                f"{path}: larger than the limit of {limit:,} bytes; cut the city out with `osmium extract`"
            )
        source = osmium.io.File(str(path.resolve()), "".join(path.suffixes[-2:]).lower().lstrip("."))
        ways: Any = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            if is_walkable(way.tags):
                for node in way.nodes:
                    points.extend((node.ref, node.x, node.y))
                points.extend((0, off_map, off_map))
                if len(points) > 3 * MAX_STREET_POINTS:
                    raise InputError(f"{path}: its streets have more than the limit of {MAX_STREET_POINTS:,} points")
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not an OpenStreetMap .pbf or .osm file: {error}") from None

    ids, x, y = np.frombuffer(points, np.int64).reshape(-1, 3).T
    placed = x != off_map
    _, first, point = np.unique(ids[placed], return_index=True, return_inverse=True)
    joined = (np.diff(np.flatnonzero(placed)) == 1) & (point[:-1] != point[1:])
    if not joined.any():
        raise InputError(f"{path}: no walkable streets; the file must list its nodes before its ways")
    a, b = point[:-1][joined], point[1:][joined]
    keys = np.unique(np.minimum(a, b) * len(first) + np.maximum(a, b))
    return Streets(y[placed][first] / 1e7, x[placed][first] / 1e7, np.column_stack(np.divmod(keys, len(first))))
