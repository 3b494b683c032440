"""Names for GTFS route types, basic and extended."""

from instances.formats.gtfs.values import number

# Each mode's basic route type, then its extended ones.
_ROUTE_TYPES = {
    "tram": (0, *range(900, 1000)),
    "metro": (1, *range(400, 405), *range(500, 700)),
    "rail": (2, *range(100, 200), *range(300, 400)),
    "bus": (3, *range(700, 800)),
    "ferry": (4, *range(1000, 1100), *range(1200, 1300)),
    "cable-tram": (5, 1701),
    "aerial-lift": (6, *range(1300, 1400)),
    "funicular": (7, *range(1400, 1500)),
    "trolleybus": (11, *range(800, 900)),
    "monorail": (12, 405),
    "coach": tuple(range(200, 300)),
    "air": tuple(range(1100, 1200)),
    "taxi": tuple(range(1500, 1600)),
    # These come after "bus", and so take their types from it. 713 is a school bus that the public may ride.
    "on-demand": (707, 708, 709, 715),
    "school": (712,),
}
_MODE: dict[float, str] = {route_type: mode for mode, route_types in _ROUTE_TYPES.items() for route_type in route_types}
_SYNONYMS = {"subway": "metro", "underground": "metro", "train": "rail", "light-rail": "tram", "boat": "ferry"}
_SYNONYMS |= {"school-bus": "school", "on-demand-bus": "on-demand"}

MODES = (*_ROUTE_TYPES, "other")
BY_REQUEST = ("on-demand", "school", "taxi")  # must be booked, or are closed to the public


def mode_of(route_type: str) -> str:
    """Return the mode of a `route_type`."""
    return _MODE.get(number(route_type), "other")


def mode_named(name: str) -> str:
    """Return the mode that a user means by a name."""
    name = name.strip().lower().replace(" ", "-").replace("_", "-")
    mode = _SYNONYMS.get(name, name)
    if mode not in MODES:
        raise ValueError(f"{name!r} is not a mode; the modes are {', '.join(MODES)}")
    return mode
