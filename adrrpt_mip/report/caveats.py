"""What whoever acts on a plan should know first. Every report that has room for words gives the same."""

from collections.abc import Sequence

from adrrpt_mip.report.itinerary import Itinerary
from adrrpt_mip.results.result import Result
from instances.problem.model import Instance
from instances.problem.notes import notes_on_the_left_out
from instances.problem.validation import counted

TIGHT_S = 60  # a connection with less slack than this is called tight


def reasons_out_of_reach(instance: Instance) -> dict[str, str]:
    """Return why no robot could serve a customer alone, by their id. Some of them may be in the plan."""
    return {each.customer.id: each.reason for each in instance.unreachable}


def caveats(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> list[str]:
    """Return sentences on the plan, and then the notes of the instance and of the result."""
    sentences = notes_on_the_left_out(instance)
    slacks = [stage.connection.slack_s for robot in robots for stage in robot.stages if stage.connection]
    if tight := sum(slack_s < TIGHT_S for slack_s in slacks):
        sentences.append(f"There is under a minute to spare at {tight:,} of {counted(len(slacks), 'connection')}.")
    if any(robot.number != robot.number_in_fleet for robot in robots):
        sentences.append(
            "Robots are numbered through all fleets here. From one plan to the next, go by a robot's fleet and its"
            " number in that."
        )
    return list(dict.fromkeys([*sentences, *instance.notes, *result.notes]))
