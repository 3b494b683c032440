"""The public function that simulates a plan."""

from collections.abc import Mapping
from typing import Any

from adrrpt_mip.checking import fitting_result
from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.assumptions import Sample, assumptions_for, modes_named_in, notes_on_modes, read_replaced
from adrrpt_mip.simulation.matching import digest_of
from adrrpt_mip.simulation.outcome import Simulation
from adrrpt_mip.simulation.playing import Player
from adrrpt_mip.simulation.tally import Tally
from instances.formats import as_instance
from instances.problem.files import FilePath
from instances.problem.model import Instance
from instances.problem.validation import counted
from instances.runtime.errors import InputError


def simulate(
    instance: Instance | FilePath,
    result: Result | FilePath,
    *,
    days: int = 1000,
    seed: int = 0,
    assumptions: FilePath | Mapping[str, Any] | None = None,
) -> Simulation:
    """Play a plan over many days with late, early and cancelled vehicles, slow walks and services, and weak batteries.

    A robot that misses a ride takes the best way that is left to its next customer, and a late route delays the
    robot's next. docs/simulation.md has the model. Its default assumptions are ours, and are not measured.

    Parameters
    ----------
    instance, result
        The objects, or their files.
    days
        How many days to play, up to 100,000.
    seed
        With one seed, any two plans for an instance meet the same vehicles on each day.
    assumptions
        A TOML file or a dict that replaces some defaults, such as `{"modes": {"bus": {"mean_delay_s": 180}}}`.
        `{"noise": 0}` gives the plan's own times and cost.

    Raises
    ------
    InputError
        If the result has no plan or does not hold for the instance, or an assumption is bad.
    """
    sample, instance = Sample(days=days, seed=seed), as_instance(instance)
    replaced = read_replaced(assumptions, modes_named_in(instance))
    result = fitting_result(instance, result)
    if result.cost is None:
        raise InputError(f"the result has no plan to simulate: its status is {result.status}")
    assumed = assumptions_for(instance, replaced)

    tally = Tally(instance, result, sample.days, assumed.tolerance_s)
    for route in Player(instance, result, assumed, sample.days, sample.seed).routes():
        tally.add(route)

    return Simulation(
        instance=instance.name,
        plan=digest_of(instance, result),
        objective=result.objective,
        unit=result.unit,
        planned_cost=result.cost,
        days=sample.days,
        seed=sample.seed,
        assumptions=assumed,
        replaced={key: value for key, value in replaced.items() if value != {}},
        notes=(*_notes_on_deliveries(instance, result), *notes_on_modes(instance, assumed)),
        **tally.figures(),
    )


def _notes_on_deliveries(instance: Instance, result: Result) -> list[str]:
    served = {name for route in result.routes for name in route.customers}
    notes = []
    if always_open := sum(not each.windows for each in instance.customers if each.id in served):
        notes.append(f"Without a window, and so always in it: {always_open:,} of {len(served):,} deliveries.")
    if result.skipped:
        notes.append(f"Left to a courier, and so in the cost alone: {counted(len(result.skipped), 'customer')}.")
    return notes
