"""What a simulation returns, and its file."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from adrrpt_mip.simulation.fields import SimulationFields
from adrrpt_mip.simulation.figures import ConnectionFigures, DeliveryFigures, RouteFigures
from adrrpt_mip.simulation.summary import summarise
from instances.problem.files import FORMAT_VERSION, FilePath, parse_json, read_text, write_json
from instances.problem.validation import Record, located

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = "adrrpt-simulation"


class Simulation(SimulationFields):
    """How a plan fared over many simulated days. Printing it gives a summary.

    Intervals have 95% confidence. They allow for the number of days, and not for the assumptions being wrong.

    Attributes
    ----------
    instance, objective, unit, planned_cost
        The instance's name, what the costs measure, "s" or "cent", and what the plan costs if all goes well.
    plan
        A digest of the plan and of the rules that it was played under, by which reports refuse another plan's.
    days, seed, assumptions, replaced
        What it takes to repeat it. `replaced` has the assumptions that were the user's.
    in_window, punctual
        The shares of the robots' deliveries that began within a window, and at most `tolerance_s` after their planned
        time. A customer without windows is always open. Like each share, these have a `value`, `low`, `high` and
        `out_of`, and are None if the plan has no such case.
    missed_connections
        The share of the plan's connections that were missed.
    late_returns, flat_batteries, stranded
        The shares of routes that were back after the day's end, that ran flat, and that had to be fetched.
    cost_mean, cost_quantiles
        The cost of a day as it was driven, each with `value`, `low` and `high`. A quantile has its `level` too.
    daily
        By day: the `cost`, and the count behind each share.
    connections, deliveries, routes
        The rows of the frames of these names.
    notes
        Anything else that the reader should know.
    """

    def days_frame(self) -> "DataFrame":
        """Return a row for each day: its cost, and the count behind each share."""
        import pandas as pd

        return pd.DataFrame(self.daily).rename_axis("day")

    def connections_frame(self) -> "DataFrame":
        """Return a row for each connection: where and when it is, its slack, and how often it was missed."""
        frame = _frame(self.connections, ConnectionFigures)
        shares = [each.missed_first for each in self.connections]
        return frame.assign(
            missed_first=[share.value for share in shares],
            missed_first_low=[share.low for share in shares],
            missed_first_high=[share.high for share in shares],
        )

    def deliveries_frame(self) -> "DataFrame":
        """Return a row for each delivery: its planned and simulated times, and its shares of days."""
        return _frame(self.deliveries, DeliveryFigures)

    def routes_frame(self) -> "DataFrame":
        """Return a row for each route: its planned and simulated times back at the depot, and its shares of days."""
        return _frame(self.routes, RouteFigures)

    def summary(self) -> str:
        """Return the figures, the weakest connections and the assumptions as text."""
        return summarise(self)

    def write(self, path: FilePath) -> None:
        """Write the simulation as JSON. The file appears whole or not at all."""
        data = {key: iter(_plain(value)) if isinstance(value, tuple) else _plain(value) for key, value in self}
        write_json(path, {"format": FORMAT, "version": FORMAT_VERSION, **data})

    def __str__(self) -> str:
        return self.summary()

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        yield from ((key, getattr(self, key)) for key in ("instance", "days", "seed"))


def read_simulation(path: FilePath) -> Simulation:
    """Return the simulation in a file that `Simulation.write` or `adrrpt simulate --out` wrote."""
    with located(path):
        data = parse_json(read_text(path), FORMAT)
        return Simulation(**{key: value for key, value in data.items() if key not in ("format", "version")})


def _frame(rows: Sequence[Record], kind: type[Record]) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame([dict(row) for row in rows], columns=list(kind.model_fields))


def _plain(value: Any) -> Any:
    if isinstance(value, Record | dict):
        return {key: _plain(item) for key, item in dict(value).items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
