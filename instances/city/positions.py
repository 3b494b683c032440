"""Catches positions that cannot be what the user meant."""

import numpy as np
from scipy.spatial import KDTree

from instances.city.settings import CitySettings
from instances.errors import InputError
from instances.formats.customers import CustomerSheet
from instances.formats.gtfs.feed import ServiceDay
from instances.sphere import in_space

_SUSPECT_M = 20_000  # from every stop: a slip is looked for
_REFUSED_M = 500_000


def check_positions(day: ServiceDay, settings: CitySettings, sheet: CustomerSheet) -> None:
    """Refuse a depot or customer that is far from the feed's stops, and say if a swap or a sign would explain it."""
    if day.stops.empty:
        raise InputError(f"{day.path}: no stop in stops.txt has a position")
    stops = KDTree(in_space(day.stops["lat"], day.stops["lon"]))
    lat, lon = np.array([*settings.depots, *((place.lat, place.lon) for place in sheet.customers)], float).T
    slips = {
        "latitude and longitude look swapped": (lon, lat),
        "the latitude's sign looks wrong": (-lat, lon),
        "the longitude's sign looks wrong": (lat, -lon),
        "both signs look wrong": (-lat, -lon),
    }
    distance = np.asarray(stops.query(in_space(lat, lon))[0])
    mended = np.array([stops.query(in_space(*position))[0] for position in slips.values()])
    slipped = (distance > _SUSPECT_M) & (mended.min(axis=0) < np.minimum(distance / 10, _REFUSED_M))
    if len(wrong := np.flatnonzero(slipped | (distance > _REFUSED_M))):
        k = wrong[0]
        where = [*["depot"] * len(settings.depots), *sheet.origins][k]
        cause = list(slips)[mended[:, k].argmin()] if slipped[k] else f"is {day.path.name} this city's feed?"
        others = f" (and {len(wrong) - 1:,} more positions are far off)" if len(wrong) > 1 else ""
        far = f"{distance[k] / 1000:,.0f} km" if distance[k] < _REFUSED_M else f"over {_REFUSED_M // 1000} km"
        raise InputError(f"{where}: {lat[k]:.10g},{lon[k]:.10g} is {far} from the nearest stop{others}: {cause}")
