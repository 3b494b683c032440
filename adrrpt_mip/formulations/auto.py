"""Which formulation suits an instance. docs/routes.md has the measurements behind the rules."""

from adrrpt_mip.formulations.routes.size import too_large
from adrrpt_mip.formulations.settings import ModelSettings
from instances.network.network import Network
from instances.network.plans import Plan, flatten
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget

NO_MODEL = "none"
_LONG_ROUTE = 15  # customers
_LONG_FOR_A_RACE = 12
_MOST_VARIABLES_TO_STAND_IN = 50_000  # a larger two-index model would hardly get past its first LPs
_NEARLY_EXACT = 1.01  # a plan's true cost over its cost over links


def choose(network: Network, settings: ModelSettings, budget: Budget) -> tuple[str, str]:
    """Return a formulation, or NO_MODEL, and the reason for it."""
    if settings.as_printed:
        return "time-expanded", "the printed model is on the time-expanded graph"
    if settings.on_model is not None:
        return "two-index", "routes cannot price a user's rows or cuts"
    if reason := too_large(network, budget):
        plans = "drp-plus gets the time" if settings.heuristics else "with heuristics off the start is the only plan"
        return NO_MODEL, f"{reason}; so {plans}, and the bound is a simple one"
    if network.reloads:
        return "routes", "it is the one formulation in which robots reload"
    length = _customers_per_route(network)
    if length >= _LONG_ROUTE and _only_the_load_binds(network):
        if _two_index_fits(network, budget):
            return "two-index", f"only the load binds, and routes of about {length:.0f} customers are slow to price"
        return "routes", "two-index would suit these long routes, but does not fit in memory"
    return "routes", "it has the strongest bound, and routes here are short enough to price"


def is_worth_a_race(network: Network, plan: Plan | None, budget: Budget) -> bool:
    """Return whether `two-index` may beat `routes`: the plan's routes are long, and links show what they cost."""
    if (
        plan is None
        or network.has_windows
        or network.reloads
        or network.n_customers < _LONG_FOR_A_RACE * len(plan.tours)
    ):
        return False
    over_links = int(Scheduler(network).flat_link_costs(*flatten(plan.tours)).sum())
    return plan.cost <= _NEARLY_EXACT * over_links and _two_index_fits(network, budget)


def stand_in_for(failed: str, network: Network, budget: Budget) -> str | None:
    """Return the formulation that is worth a try after another has failed, if there is one."""
    if failed != "routes":
        return None if too_large(network, budget) else "routes"
    if network.reloads:
        return None
    from adrrpt_mip.formulations.arcs.size import count_variables

    is_small = count_variables(network, "two-index", budget, _MOST_VARIABLES_TO_STAND_IN) <= _MOST_VARIABLES_TO_STAND_IN
    return "two-index" if is_small and _two_index_fits(network, budget) else None


def _two_index_fits(network: Network, budget: Budget) -> bool:
    from adrrpt_mip.formulations.arcs.size import fits_in_memory  # most runs need no arc model

    return fits_in_memory(network, "two-index", budget)


def _customers_per_route(network: Network) -> float:
    """Return the mean length of the routes in a plan that has as few of them as the load allows."""
    capacity = int(network.fleets.capacity[network.fleets.count > 0].max(initial=1))
    fewest_routes = -(-int(network.nodes.demand.sum()) // capacity)
    return network.n_customers / max(1, fewest_routes)


def _only_the_load_binds(network: Network) -> bool:
    fleets = [fleet for fleet in network.instance.fleet if fleet.count != 0]
    return len(fleets) == 1 and fleets[0].range_m is None and network.links_are_exact
