"""Simulating the plans of a study. It follows the runs, so it takes none of their time and repeats none of them."""

import sys
from pathlib import Path

from adrrpt_mip.study import folder
from adrrpt_mip.study.design.study import Study
from instances.formats import read_instance
from instances.problem.validation import counted
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user


def simulate_plans(study: Study, out: Path, *, progress: bool) -> None:
    """Write the simulation of each plan that lacks one, if the study asks for them."""
    if (simulating := study.simulating) is None:
        return
    from adrrpt_mip.simulation.simulate import simulate

    pending = []
    for run in study.runs:
        name = folder.simulation_file(run, simulating)
        has_a_plan = (folder.read_record(out / folder.result_file(run)) or {}).get("status") in ("optimal", "feasible")
        if name and has_a_plan and folder.read_simulated(out / name) is None:
            pending.append((run, out / name))
    if pending and progress:
        print(f"Simulating {counted(len(pending), 'plan')}", file=sys.stderr, flush=True)
    for run, path in pending:
        instance = read_instance(out / folder.instance_file(run.case))
        if (robots := run.arguments.get("robots")) is not None:
            instance = instance.replace(robots=robots)
        try:
            simulation = simulate(instance, out / folder.result_file(run), **simulating.arguments_for(run.case))
        except InputError as error:
            warn_user(f"{folder.result_file(run)} was not simulated: {error}")
            continue
        path.parent.mkdir(exist_ok=True)
        simulation.write(path)
