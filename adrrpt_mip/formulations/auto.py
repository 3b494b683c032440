"""Which formulation suits an instance. docs/routes.md has the measurements behind the rules."""

from adrrpt_mip.formulations.settings import ModelSettings
from instances.network.network import Network


def choose(network: Network, settings: ModelSettings) -> tuple[str, str]:
    """Return a formulation, and the reason for it."""
    if settings.as_printed:
        return "time-expanded", "the printed model is on the time-expanded graph"
    if settings.on_model is not None:
        return "two-index", "routes cannot price a user's rows or cuts"
    return "routes", "it has the strongest bound, and routes here are short enough to price"
