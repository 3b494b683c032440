"""What the page shows of a simulation. The labels are the simulation's own, so a figure has one label everywhere."""

from collections.abc import Iterator, Sequence

from adrrpt_mip.report.itinerary import Itinerary
from adrrpt_mip.report.page.figures import Headline
from adrrpt_mip.simulation.assumptions import NOT_MEASURED, as_toml
from adrrpt_mip.simulation.outcome import Simulation
from adrrpt_mip.simulation.summary import cost_rows, labelled_shares, percent, share_rows
from instances.problem.validation import counted

_TROUBLES = ("missed_connections", "late_returns", "flat_batteries", "stranded")


class Reliability:
    """A simulation of the page's plan.

    Attributes
    ----------
    connections
        By the number of the route, and that of the ride within it.
    deliveries
        By the customer's id.
    robot_of
        By the number of a route: the number that its robot has on the page.
    """

    def __init__(self, simulation: Simulation, robots: Sequence[Itinerary]) -> None:
        self.simulation = simulation
        self.shares, self.costs = share_rows(simulation), cost_rows(simulation)
        self.weakest = simulation.weakest_connections()
        self.assumptions = as_toml(simulation.assumptions, simulation.replaced).split("\n")
        self.connections = {(each.route, each.ride): each for each in simulation.connections}
        self.deliveries = {each.customer: each for each in simulation.deliveries}
        self.robot_of = {outing.number: robot.number for robot in robots for outing in robot.outings}
        self.not_measured = NOT_MEASURED

    def headline(self, has_windows: bool) -> Headline | None:
        """Return the share of timely deliveries. Without windows all are in one, so then the plan's times count."""
        wanted = self.simulation.in_window if has_windows else self.simulation.punctual
        for label, share, _ in labelled_shares(self.simulation):
            if share is wanted:
                interval = f"{percent(share.low)} to {percent(share.high)}"
                return Headline(label, percent(share.value), f"simulated: {interval}")
        return None

    def caveats(self) -> Iterator[str]:
        """Yield sentences for the top of the page: what went wrong on any day, and what that rests on."""
        simulation = self.simulation
        yield f"The figures on delays come from {counted(simulation.days, 'simulated day')}. {NOT_MEASURED}"
        troubles = [getattr(simulation, key) for key in _TROUBLES]
        for label, share, cases in labelled_shares(simulation):
            if share.value and any(share is each for each in troubles):
                yield f"{label} on those days: {percent(share.value)} of all {cases}."
