"""A simulation in words. Reports take their rows from here, so that a figure has one label everywhere."""

from collections.abc import Sequence

from adrrpt_mip.results.summary import printable
from adrrpt_mip.simulation.assumptions import NOT_MEASURED, as_toml
from adrrpt_mip.simulation.fields import SimulationFields
from adrrpt_mip.simulation.figures import COST_QUANTILES, SHARES, ConnectionFigures, Estimate, Share
from instances.problem.clock import format_clock
from instances.problem.cost_model import Unit
from instances.problem.validation import counted

_WEAKEST_SHOWN = 5


def percent(share: float) -> str:
    """Return a share with one decimal. Only none and all are written as 0% and 100%."""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def labelled_shares(simulation: SimulationFields) -> list[tuple[str, Share, str]]:
    """Return each share that the plan has: its label, itself, and the plural of what it is a share of."""
    tolerance = simulation.assumptions.tolerance_in_words
    shares = ((label, getattr(simulation, key), cases) for key, (label, cases) in SHARES.items())
    return [(label.format(tolerance=tolerance), share, cases) for label, share, cases in shares if share is not None]


def labelled_costs(simulation: SimulationFields) -> list[tuple[str, Estimate]]:
    """Return the mean and the quantiles of a day's cost, each with its label. They are in the simulation's `unit`."""
    quantiles = [
        (COST_QUANTILES.get(each.level, f"{each.level:.0%} quantile"), each) for each in simulation.cost_quantiles
    ]
    return [("Mean cost", simulation.cost_mean), *quantiles]


def share_rows(simulation: SimulationFields) -> list[tuple[str, str, str, str]]:
    """Return each share as text: its label, its value, its interval, and how many that makes a day."""
    return [
        (label, percent(share.value), _interval(share), f"{share.a_day:,.2f} of {share.out_of:,} {cases}")
        for label, share, cases in labelled_shares(simulation)
    ]


def cost_rows(simulation: SimulationFields) -> list[tuple[str, str, str]]:
    """Return the planned cost and each figure of the simulated one as text: its label, its value and its interval."""
    unit = simulation.unit
    rows = [("Planned cost", _cost(simulation.planned_cost, unit), "")]
    for label, each in labelled_costs(simulation):
        low, high = ("?" if end is None else _cost(end, unit) for end in (each.low, each.high))
        rows.append((label, _cost(each.value, unit), f"{low} to {high}"))
    return rows


def summarise(simulation: SimulationFields) -> str:
    """Return the figures, the weakest connections and the assumptions."""
    head = f"{simulation.instance}: {counted(simulation.days, 'simulated day')}, with the seed {simulation.seed}"
    figures = [("", "Estimate", "95% interval", "A day"), *share_rows(simulation)]
    figures += [(*row, "") for row in cost_rows(simulation)]
    parts = [[printable(head), *_table(figures)]]
    if weakest := simulation.weakest_connections(_WEAKEST_SHOWN):
        titles = ("Days", "Robot", "Route", "Departs", "Slack", "Next", "Connection")
        title = "Weakest connections, by the days on which a robot that had caught the one before missed them"
        parts.append([title, *_table([titles, *map(_connection_row, weakest)])])
    assumptions = as_toml(simulation.assumptions, simulation.replaced)
    advice = f"# {NOT_MEASURED}\n# To replace some, put their lines in a file and pass it as --assumptions."
    parts += [[printable(note) for note in simulation.notes], [advice, *map(printable, assumptions.split("\n"))]]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _connection_row(each: ConnectionFigures) -> tuple[str, ...]:
    following = "none" if each.next_departure is None else format_clock(each.next_departure)
    where = printable(f"{each.line} towards {each.direction}, at {each.stop_name}")
    who = (printable(f"{each.fleet} {each.robot}"), str(each.route))
    return percent(each.missed_first.value), *who, format_clock(each.departure), f"{each.slack_s} s", following, where


def _interval(share: Share) -> str:
    return f"{percent(share.low)} to {percent(share.high)}"


def _cost(amount: float, unit: Unit) -> str:
    return f"{amount:,.0f} s" if unit == "s" else f"{amount / 100:,.2f}"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows]
