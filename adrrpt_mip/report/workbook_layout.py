"""Lays out the sheets of a workbook, for the screen and for paper. It knows nothing of plans."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from adrrpt_mip.report.workbook_cells import CLOCK, DATE, SPAN, TEXT, Cells, Look, Value, storable

MOST_ROWS = 1_048_575  # below the header
_MOST_PAGE_BREAKS = 1_023  # Excel takes no more
_WIDEST = 34  # characters; longer text wraps
_CAPTION_LENGTH = 60
_SUMMARY_WIDTHS = {"A": 32, "B": 14, "C": 54}
_LINE_LENGTH = 95  # a little less than those widths, to allow for wide letters
_LINE_POINTS = 15
_LINES_A_ROW = 25  # a row is at most 409 points high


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
    rows: list[list[Any]] = []
    for line in lines:
        if isinstance(line, Heading):
            if rows:
                rows.append([])
            rows.append([cells.make(text, Look(bold=True, shaded=True)) for text in (line.text, None, None)])
        elif isinstance(line, Figure):
            label = cells.make(line.label, Look(align="left", indent=2 * line.part))
            value = cells.make(line.value, Look(line.number_format, bold=not line.part, align="right"))
            rows.append([label, value, cells.make(line.remark, Look(align="left", indent=1))])
        else:
            for text, height in _paragraphs(line):
                rows.append([cells.make(text, Look())])
                sheet.merged_cells.add(f"A{len(rows)}:C{len(rows)}")
                sheet.row_dimensions[len(rows)].height = height
    for row in rows:
        sheet.append(row)


def _paragraphs(text: str) -> list[tuple[str, int]]:
    """Return text in pieces that each fit a row, with its height. No program fits a merged row to its text."""
    pieces = textwrap.wrap(text, _LINE_LENGTH * (_LINES_A_ROW - 5), break_on_hyphens=False)
    lines = [min(len(textwrap.wrap(piece, _LINE_LENGTH)), _LINES_A_ROW) for piece in pieces]
    return [(piece, _LINE_POINTS * count + 2) for piece, count in zip(pieces, lines, strict=True)]


def add_table(book: Workbook, table: Table, caption: str) -> None:
    """Add a sheet whose header stays in view, filters, and stands on every page."""
    sheet = _new_sheet(book, table.title, caption, "landscape")
    _size_columns(sheet, table)
    last_row = len(table.rows) + 1
    last_printed = sum(column.printed for column in table.columns.values())
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{last_row}"
    sheet.print_area = f"A1:{get_column_letter(last_printed)}{last_row}"
    sheet.print_title_rows = "1:1"
    for row_number in _last_rows_of_pages(table):
        sheet.row_breaks.append(Break(id=row_number))
    cells = Cells(sheet)
    looks = {key: _look(column) for key, column in table.columns.items()}
    header = Look(bold=True, shaded=True, align="center")
    sheet.append([cells.make(column.title, header) for column in table.columns.values()])
    for row in table.rows:
        sheet.append([cells.make(row.get(key), look) for key, look in looks.items()])


def _look(column: Column) -> Look:
    """The indent keeps a number apart from the text on its right."""
    align = "left" if column.number_format == TEXT else "right"
    return Look(column.number_format, ruled=True, align=align, indent=int(align == "right"))


def _size_columns(sheet: Any, table: Table) -> None:
    """A column with nothing in it is hidden and not left out, so that the others keep their places."""
    for number, (key, column) in enumerate(table.columns.items(), 1):
        lengths = [_length(row[key], column) for row in table.rows if row.get(key) not in (None, "")]
        longest_word = max(map(len, column.title.split()))
        dimension = sheet.column_dimensions[get_column_letter(number)]
        # The header needs room for the filter's button.
        dimension.width = max(min(longest_word, _WIDEST) + 4, max(lengths, default=0) + 2)
        dimension.hidden = bool(table.rows) and not lengths


def _length(value: Value, column: Column) -> int:
    """Return about how many characters show a value. A number that lacks room is shown as ####."""
    if isinstance(value, str):
        return min(len(value), column.widest)
    if not isinstance(value, int | float):
        return len(DATE) + 1
    if column.number_format in (CLOCK, SPAN):
        return len(f"{value // 3600:02.0f}:00:00") + 1
    decimals = column.number_format.partition(".")[2]
    return len(f"{value:,.{len(decimals)}f}") + 1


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
