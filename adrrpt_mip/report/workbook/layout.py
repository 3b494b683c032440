"""Lays out the sheets of a workbook, for the screen and for paper. It knows nothing of plans."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from adrrpt_mip.report.workbook.cells import CLOCK, DATE, SHARE, SPAN, TEXT, Cells, Look, Value, storable

MOST_ROWS = 1_048_575  # below the header
_MOST_PAGE_BREAKS = 1_023  # Excel takes no more
_WIDEST = 34  # characters; longer text wraps
_CAPTION_LENGTH = 60
_SUMMARY_WIDTHS = {"A": 40, "B": 12, "C": 64}
_PADDING = 2  # characters: the indent, and room for wide letters
_LINE_POINTS = 15
_MOST_LINES = 27  # a row is at most 409 points high
_SENTENCE_LENGTH = 2_000  # a longer one goes on in the next row


class Column(NamedTuple):
    """A column of a table. Those that are not `printed` stand last."""

    title: str
    number_format: str = TEXT
    printed: bool = True
    widest: int = _WIDEST


class Table(NamedTuple):
    """A sheet with one header. `columns` are by the keys of the rows, and a row may lack any.

    A new page begins wherever the value under the key `page_by` changes.
    """

    title: str
    columns: dict[str, Column]
    rows: Sequence[dict[str, Value]]
    page_by: str | None = None


class Heading(NamedTuple):
    """A line of a summary that opens a part of it."""

    text: str


class Figure(NamedTuple):
    """A line of a summary with one value. A `part` is a share of the figure above it."""

    label: str
    value: Value
    number_format: str = TEXT
    remark: str = ""
    part: bool = False


Line = Heading | Figure | str


def add_summary(book: Workbook, lines: Sequence[Line], caption: str) -> None:
    """Add a sheet of headings, figures and sentences."""
    sheet = _new_sheet(book, "Summary", caption, "portrait")
    for letter, width in _SUMMARY_WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    cells = Cells(sheet)
    rows = list(_summary_rows(lines))
    for number, row in enumerate(rows, 1):
        widths = list(_SUMMARY_WIDTHS.values())
        if len(row) == 1:
            sheet.merged_cells.add(f"A{number}:C{number}")
            widths = [sum(widths)]
        _fit_row(sheet, number, [value for value, _ in row], widths)
        sheet.append([cells.make(value, look) for value, look in row])


def _summary_rows(lines: Sequence[Line]) -> Iterator[list[tuple[Value, Look]]]:
    """A row of one cell spans the sheet."""
    for position, line in enumerate(lines):
        if isinstance(line, Heading):
            if position:
                yield []
            yield [(line.text, Look(bold=True, shaded=True))]
        elif isinstance(line, Figure):
            label = Look(align="left", indent=2 * line.part)
            value = Look(line.number_format, bold=not line.part, align="right")
            yield [(line.label, label), (line.value, value), (line.remark, Look(align="left", indent=1))]
        else:
            for piece in textwrap.wrap(line, _SENTENCE_LENGTH, break_on_hyphens=False):
                yield [(piece, Look())]


def _fit_row(sheet: Any, number: int, values: Sequence[Value], widths: Sequence[int], least: int = 1) -> None:
    """Make a row as high as its text needs. Not every program does that, and none does for merged cells."""
    lines = [_lines(value, width) for value, width in zip(values, widths, strict=False) if isinstance(value, str)]
    if (most := max([least, *lines])) > 1:
        sheet.row_dimensions[number].height = _LINE_POINTS * min(most, _MOST_LINES)


def _lines(text: str, width: int) -> int:
    room = width - _PADDING
    if text.isascii() and len(text) <= room and "\n" not in text:
        return 1
    # Wrapping counts characters, so each wide one is made two.
    widened = "".join(2 * c if _is_wide(c) else c for c in text[: room * _MOST_LINES])
    return sum(max(len(textwrap.wrap(line, room)), 1) for line in widened.split("\n"))


def _is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def add_table(book: Workbook, table: Table, caption: str) -> None:
    """Add a sheet whose header stays in view, filters, and stands on every page."""
    sheet = _new_sheet(book, table.title, caption, "landscape")
    widths = _size_columns(sheet, table)
    last_row = len(table.rows) + 1
    last_printed = sum(column.printed for column in table.columns.values())
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{last_row}"
    sheet.print_area = f"A1:{get_column_letter(last_printed)}{last_row}"
    sheet.print_title_rows = "1:1"
    for row_number in _last_rows_of_pages(table):
        sheet.row_breaks.append(Break(id=row_number))
    cells = Cells(sheet)
    looks = list(map(_look, table.columns.values()))
    titles = [column.title for column in table.columns.values()]
    _fit_row(sheet, 1, titles, widths, least=2)  # the filters' buttons stand on the last line
    headers = [look._replace(number_format=TEXT, bold=True, shaded=True) for look in looks]
    sheet.append(list(map(cells.make, titles, headers)))
    for number, row in enumerate(table.rows, 2):
        values = [row.get(key) for key in table.columns]
        _fit_row(sheet, number, values, widths)
        sheet.append(list(map(cells.make, values, looks)))


def _look(column: Column) -> Look:
    """The indent keeps text apart from a number on its left."""
    is_text = column.number_format == TEXT
    return Look(column.number_format, ruled=True, align="left" if is_text else "right", indent=int(is_text))


def _size_columns(sheet: Any, table: Table) -> list[int]:
    """Return the widths. An empty column is hidden and not left out, so that the others keep their places."""
    widths = []
    for number, (key, column) in enumerate(table.columns.items(), 1):
        lengths = [_length(row[key], column) for row in table.rows if row.get(key) not in (None, "")]
        # A title may take about three lines, unless there is nothing below it.
        for_the_title = max(len(column.title) // (3 if lengths else 1) + 1, *map(len, column.title.split()))
        widths.append(max([min(for_the_title, _WIDEST), *lengths]) + _PADDING)
        dimension = sheet.column_dimensions[get_column_letter(number)]
        dimension.width = widths[-1]
        dimension.hidden = bool(table.rows) and not lengths
    return widths


def _length(value: Value, column: Column) -> int:
    """Return about how many characters show a value. A number that lacks room is shown as ####."""
    if isinstance(value, str):
        return min(len(value) + sum(map(_is_wide, value[: column.widest])), column.widest)
    if not isinstance(value, int | float):
        return len(DATE)
    if column.number_format in (CLOCK, SPAN):
        return len(f"{value // 3600:02.0f}:00:00")
    if column.number_format == SHARE:
        return len("100.0%")
    decimals = column.number_format.partition(".")[2]
    return len(f"{value:,.{len(decimals)}f}")


def _last_rows_of_pages(table: Table) -> list[int]:
    if table.page_by is None:
        return []
    keys = [row[table.page_by] for row in table.rows]
    last_rows = [position + 1 for position in range(1, len(keys)) if keys[position] != keys[position - 1]]
    return last_rows if len(last_rows) <= _MOST_PAGE_BREAKS else []


def _new_sheet(book: Workbook, title: str, caption: str, orientation: str) -> Any:
    sheet = book.create_sheet(title)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation = orientation
    sheet.page_setup.paperSize = 9  # A4
    sheet.page_setup.fitToHeight = 0  # as many pages as it takes
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    sheet.page_margins.top = sheet.page_margins.bottom = 0.8
    one_line = " ".join(storable(caption).split())
    sheet.oddHeader.left.text = title
    sheet.oddHeader.right.text = one_line[:_CAPTION_LENGTH].replace("&", "&&")  # a single & begins a code
    sheet.oddFooter.center.text = "Page &P of &N"
    return sheet
