"""A plan as a workbook, for whoever dispatches it. docs/hand-over.md describes the sheets."""

from collections.abc import Sequence

from openpyxl import Workbook

from adrrpt_mip.report.itinerary import Itinerary
from adrrpt_mip.report.workbook import tables
from adrrpt_mip.report.workbook.layout import MOST_ROWS, add_summary, add_table
from adrrpt_mip.report.workbook.summary import summary_lines
from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.outcome import Simulation
from instances.problem.files import FORMAT_VERSION, FilePath, atomic_path
from instances.problem.model import Instance
from instances.runtime.errors import InputError


def write_workbook(
    path: FilePath,
    instance: Instance,
    result: Result,
    robots: Sequence[Itinerary],
    simulation: Simulation | None = None,
) -> None:
    """Write the workbook of a checked plan, and of its simulation if given. It appears whole or not at all."""
    sheets = [
        tables.deliveries(instance, robots, simulation),
        tables.robots_at_a_glance(instance, robots),
        tables.robots_days(instance, robots),
        tables.couriers_list(instance, result),
        tables.out_of_reach(instance),
    ]
    for table in sheets:
        if len(table.rows) > MOST_ROWS:
            cause = f"the sheet {table.title} would have {len(table.rows):,} rows, and one holds {MOST_ROWS:,}"
            raise InputError(f"{path}: {cause}; write a .csv")
    lines = list(summary_lines(instance, result, robots, simulation))
    date = "" if instance.date is None else instance.date.isoformat()
    caption = instance.name if date in instance.name else f"{date}, {instance.name}"
    with atomic_path(path) as draft:
        book = Workbook(write_only=True)  # rows go to the disk as they come
        book.properties.creator = "adrrpt-mip"
        book.properties.description = f"adrrpt-workbook, version {FORMAT_VERSION}"
        add_summary(book, lines, caption)
        for table in sheets:
            add_table(book, table, caption)
        book.save(draft)
