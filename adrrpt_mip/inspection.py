"""The parts of a solve, on their own: links, the scheduling of a route, and the model as a file."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import numpy as np

from adrrpt_mip.results.units import key_in
from adrrpt_mip.runs.starts import customer_ids, drivable_tours
from instances.formats import as_instance
from instances.network.network import Network, build_network
from instances.network.numbering import in_cents
from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker, RouteFigures
from instances.problem.files import check_writable
from instances.problem.model import Instance, Objective
from instances.problem.plan import Route
from instances.problem.validation import shown
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def links(instance: Instance | str | os.PathLike[str], *, objective: Objective | None = None) -> "DataFrame":
    """Return the journeys between depots and customers that are undominated in cost and metres walked.

    The columns are `origin`, `destination`, `cost_s` and `metres`. A link's cost is the least over the day, without
    service, so it never exceeds what a route pays for that leg. Journeys that no robot's range allows are left out.
    Links keep the margin at boarding, and know nothing of time windows. Under money the cost is `cost_cents`, which is
    not rounded and has no price of a robot.

    Parameters
    ----------
    instance, objective
        As for `solve`.
    """
    import pandas as pd

    network = _network(as_instance(instance), objective)
    pairs = np.repeat(np.arange(network.n_nodes**2), np.diff(network.links.first))
    ids = np.array(network.node_ids, object)
    origin, destination = (ids[nodes] for nodes in np.divmod(pairs, network.n_nodes))
    rates, costs = network.rates, network.links.cost
    in_users_unit = costs if rates.unit == "s" else in_cents(costs, rates)
    figures = {key_in(rates.unit, "cost"): in_users_unit, "metres": network.links.metres}
    return pd.DataFrame({"origin": origin, "destination": destination, **figures})


def schedule(
    instance: Instance | str | os.PathLike[str],
    customers: Iterable[str | int],
    *,
    fleet: str | None = None,
    objective: Objective | None = None,
) -> tuple[Route, RouteFigures]:
    """Return the cheapest timetabled route that serves these customers in this order, and its checked figures.

    Of equally cheap routes it is one that is out for the shortest time, and waits at stops rather than before them.

    Parameters
    ----------
    instance, objective
        As for `solve`.
    customers
        Their ids.
    fleet
        The id of the robot's fleet; by default, the fleet that does it cheapest, with the robot's price under money.

    Returns
    -------
    tuple
        The route, and its `travel_s`, `duration_s`, `load` and `metres`.

    Raises
    ------
    BrokenRuleError
        If no robot can drive the route. The message names the rule.
    """
    instance, order = as_instance(instance), customer_ids(customers)
    by_id = {customer.id: customer for customer in instance.customers}
    if unknown := [name for name in order if name not in by_id]:
        raise InputError(f"customers: no customer has the id {shown(unknown[0])}")
    if not order or len(set(order)) < len(order):
        raise InputError("customers: a route serves at least one customer, and each once")
    scheduler = Scheduler(_network(instance.replace(customers=[by_id[name] for name in order]), objective))
    costs = drivable_tours(scheduler, tuple(range(len(order))), fleet)
    robot_cost = scheduler.network.fleets.robot_cost
    route = scheduler.route(min(costs, key=lambda tour: costs[tour] + int(robot_cost[tour.fleet])))
    return route, Checker(instance).route(route)


def export(
    instance: Instance | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    formulation: str = "two-index",
    objective: Objective | None = None,
    cuts: bool | Collection[str] = False,
    time_limit: float | None = None,
) -> list[str]:
    """Write a model as .lp or .mps, and return sentences on the lazy rows, which the file cannot hold.

    Parameters
    ----------
    instance, objective
        As for `solve`.
    path
        The file to write. Its suffix decides the format.
    formulation
        "time-expanded", "three-index" or "two-index". With `cuts` also "routes", for the root's last LP.
    cuts
        True, or the families to separate, to solve the root first and write its cuts too. The file's LP relaxation
        then has the value of `root_bounds["cuts"]`, and the first sentence gives it. A family that you name
        and that has no effect gets a last sentence.
    time_limit
        The seconds for that root, after which the cuts so far are written. By default there is no limit.
    """
    from adrrpt_mip.formulations.scip.model_file import refuse_other_formats
    from adrrpt_mip.results.log import RunLog
    from adrrpt_mip.runs.exporting import export_model, root_settings
    from adrrpt_mip.runs.idle_settings import note_idle_settings
    from adrrpt_mip.runs.options import RunOptions
    from instances.runtime.budget import Budget

    root = root_settings(formulation, cuts)
    if root is None and time_limit is not None:
        raise InputError("time_limit: limits the search for cuts, and none were asked for")
    options = RunOptions(objective=None, robots=None, time_limit=time_limit, seed=0, threads=1, memory_mb=None)
    refuse_other_formats(Path(path))
    check_writable(path, instance)
    instance = as_instance(instance)
    network = _network(instance, objective)
    said = export_model(network, formulation, Path(path), objective or instance.objective, root, options.time_limit)
    log = RunLog(Budget())
    if root is not None and cuts is not True:
        note_idle_settings(root, root.cuts, [root.formulation], network, log)
    return said + log.notes


def _network(instance: Instance, objective: Objective | None) -> Network:
    if objective not in (None, *get_args(Objective)):
        raise InputError(f"objective: must be 'travel', 'duration' or 'money', not {shown(objective)}")
    return build_network(instance, objective)
