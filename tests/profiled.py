"""Real and relaxed networks for instances that are too small to get them."""

from instances.network import networks
from instances.problem.cost_model import Rates, rates_of
from instances.runtime.budget import Budget
from instances.transit.profiled_journeys import ProfileScans, weighting_of
from instances.transit.transit import build_transit


def profiled(instance, objective, battery_binds=False, threads=1):
    """Return the networks from profile scans, or None if the timetable has no ride."""
    budget = Budget()
    transit = build_transit(
        instance, objective if isinstance(objective, Rates) else rates_of(instance, objective), budget
    )
    if not networks.count_changes(transit):
        return None
    weighting = weighting_of(transit, battery_binds=battery_binds)
    assert weighting.fits(transit)
    return networks.profiled_networks(instance, ProfileScans(transit, budget), weighting, budget, threads)


def force_profiles(monkeypatch):
    """Make every timetable with a ride count as large."""
    for name in ("FEW_CHANGES", "FEW_CHANGES_IN_ALL", "FEW_CHANGES_IF_THE_BATTERY_BINDS"):
        monkeypatch.setattr(networks, name, 0)
