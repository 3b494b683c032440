"""Catches positions that cannot be what the user meant."""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from instances.city.settings import CitySettings
from instances.formats.customers import CustomerSheet
from instances.formats.gtfs.feed import ServiceDay
from instances.problem.validation import listed
from instances.runtime.errors import InputError
from instances.transit.sphere import in_space

_SUSPECT_M = 20_000  # from every stop: a slip is looked for
_REFUSED_M = 500_000
_CROWD = 3  # different addresses at one position; a house on a corner has two
_MOST_CROWDS = 5  # that are named
_COARSE_DECIMALS = 2  # a hundredth of a degree is about a kilometre
_COARSE_CUSTOMERS = 5  # fewer may have round positions by chance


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
        if lat[k] == lon[k] == 0:
            cause = "it is what some programs write for an address that they cannot find"
        if k >= len(settings.depots):
            cause += f" (the position is from {sheet.position_columns[k - len(settings.depots)]})"
        others = f" (and {len(wrong) - 1:,} more positions are far off)" if len(wrong) > 1 else ""
        far = f"{distance[k] / 1000:,.0f} km" if distance[k] < _REFUSED_M else f"over {_REFUSED_M // 1000} km"
        raise InputError(f"{where}: {lat[k]:.10g},{lon[k]:.10g} is {far} from the nearest stop{others}: {cause}")


def doubtful_positions(sheet: CustomerSheet) -> list[str]:
    """Return warnings about positions that are possible, but look like placeholders or rounded values."""
    return [*_crowds(sheet), *_coarse(sheet)]


def spelling(label: str) -> str:
    """Return what tells two names or addresses apart: not their case, spaces or punctuation."""
    return "".join(filter(str.isalnum, label.casefold()))


def _crowds(sheet: CustomerSheet) -> list[str]:
    """Find addresses at one point. A geocoder that cannot find a street gives the middle of its town or district."""
    at: dict[tuple[float | None, float | None], dict[str, int]] = defaultdict(dict)
    labels = [place.address or place.name or place.id for place in sheet.customers]
    for k, (place, label) in enumerate(zip(sheet.customers, labels, strict=True)):
        at[place.lat, place.lon].setdefault(spelling(label), k)
    crowds = sorted((list(found.values()) for found in at.values() if len(found) >= _CROWD), key=len, reverse=True)
    warnings = []
    for crowd in crowds[:_MOST_CROWDS]:
        first = sheet.customers[crowd[0]]
        noun = "addresses" if all(sheet.customers[k].address for k in crowd) else "customers"
        warnings.append(
            f"{sheet.origins[crowd[0]]}: {len(crowd):,} different {noun} share one position, "
            f"{first.lat:.10g},{first.lon:.10g}, which may stand for an address that was not found: "
            + listed((labels[k] for k in crowd), 3)
        )
    if len(crowds) > _MOST_CROWDS:
        warnings.append(f"in all, {len(crowds):,} positions are each shared by {_CROWD} or more different customers")
    return warnings


def _coarse(sheet: CustomerSheet) -> list[str]:
    """Find positions that were cut short. A spreadsheet saves to CSV only the decimals that it shows."""
    degrees = np.array([(place.lat, place.lon) for place in sheet.customers], float)
    if len(degrees) < _COARSE_CUSTOMERS or np.any(degrees != degrees.round(_COARSE_DECIMALS)):
        return []
    return [
        f"no position in {sheet.position_columns[0]} has more than {_COARSE_DECIMALS} decimals, "
        "so each may be 500 m off or more"
    ]
