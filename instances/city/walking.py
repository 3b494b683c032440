"""The walks that an imported instance allows, by the detour factor or along the streets."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from instances.city.account import Account
from instances.city.settings import CitySettings
from instances.city.streets import MAX_SNAP_M, StreetGraph
from instances.errors import InputError
from instances.formats.osm import read_streets
from instances.jit import F64, I64
from instances.model import Instance, WalkPairs
from instances.sphere import great_circle_m, in_space
from instances.validation import counted, listed

MAX_WALKS = 10_000_000  # one-way pairs of places


def list_walks(instance: Instance, settings: CitySettings, osm: Path | None, account: Account) -> WalkPairs:
    """Return the walks within their limits. Those between customers are needed, and listed, only with streets."""
    lat, lon = np.array([(place.lat, place.lon) for place in instance.places], float).T
    points = in_space(lat, lon)
    groups = _candidates(instance, settings, points, between_customers=osm is not None)
    graph = None if osm is None else _street_graph(instance, osm, points, account)
    walks = []
    for a, b, longest in groups:
        metres = great_circle_m(lat[a], lon[a], lat[b], lon[b]) * settings.detour
        if graph is not None:
            # Places at one spot, such as a station's platforms, need not go out to the street and back.
            by_street = np.isfinite(graph.snap_m[a] + graph.snap_m[b]) & (metres > 0)
            metres[by_street] = graph.metres(a[by_street], b[by_street], longest + 1)
        metres = np.floor(metres + 0.5)
        walks.append(np.stack([a, b, metres])[:, metres <= longest].astype(np.int32))
    one_way = np.concatenate(walks, axis=1)
    return WalkPairs(*np.concatenate([one_way, one_way[[1, 0, 2]]], axis=1))


def _candidates(
    instance: Instance, settings: CitySettings, points: F64, between_customers: bool
) -> list[tuple[I64, I64, float]]:
    """Return the direct, access and transfer pairs, each one way, that are within their limit in a straight line."""
    depots, stops, customers = np.split(np.arange(len(points)), np.cumsum([len(instance.depots), len(instance.stops)]))
    visits = np.r_[depots, customers]
    origins = visits if between_customers else depots
    stop_tree, visit_tree = KDTree(points[stops]), KDTree(points[visits])
    access, transfer = settings.max_access_m + 1, settings.max_transfer_m + 1
    count = (len(origins) + len(depots)) * len(customers) + 2 * visit_tree.count_neighbors(stop_tree, access)
    if (count := count + stop_tree.count_neighbors(stop_tree, transfer)) > MAX_WALKS:
        raise InputError(
            f"these places have {count:,} walks between them, over the limit of {MAX_WALKS:,}; "
            "lower the access or transfer limit, or import fewer customers"
        )
    a, b = (grid.ravel() for grid in np.meshgrid(origins, customers, indexing="ij"))
    near = visit_tree.sparse_distance_matrix(stop_tree, access, output_type="ndarray")
    close = stops[stop_tree.query_pairs(transfer, output_type="ndarray")]
    return [
        (a[a < b], b[a < b], np.inf),
        (visits[near["i"]], stops[near["j"]], settings.max_access_m),
        (close[:, 0], close[:, 1], settings.max_transfer_m),
    ]


def _street_graph(instance: Instance, osm: Path, points: F64, account: Account) -> StreetGraph:
    graph = StreetGraph(read_streets(osm), points)
    snapped = np.isfinite(graph.snap_m)
    if not snapped.any():
        raise InputError(
            f"{osm}: no stop, depot or customer is within {MAX_SNAP_M} m of its streets; is it this city's?"
        )
    account.kept.append(
        f"{counted(int(snapped.sum()), 'place')} on the streets of {osm.name}, "
        f"at a median of {np.median(graph.snap_m[snapped]):.0f} m from them"
    )
    off = {place.id for place, on in zip(instance.places, snapped, strict=True) if not on}
    for noun, places in (("depot", instance.depots), ("stop", instance.stops), ("customer", instance.customers)):
        if ids := [place.id for place in places if place.id in off]:
            account.warnings.append(
                f"over {MAX_SNAP_M} m from the streets, so walking by the detour factor: "
                f"{len(ids):,} of {counted(len(places), noun)} ({listed(ids, 3)})"
            )
    return graph
