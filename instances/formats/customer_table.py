"""Sorts the rows under a header into customers and the rest, and refuses those whose cells are out of place."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

from instances.formats.cells import NoUnitError, as_degrees, is_error
from instances.formats.customer_columns import TIME_FIELDS, Choices, Header, is_header
from instances.formats.spreadsheet.delimited import UNCLOSED_QUOTE
from instances.formats.spreadsheet.grid import Cell, Sheet, SheetRow, Time, Unreadable, text_of
from instances.problem.limits import MAX_CUSTOMERS
from instances.problem.validation import counted, shown
from instances.runtime.errors import InputError

_TOTAL = re.compile(
    r"(sub|grand)?[ -]?(totals?|totale|totaal|sum|summe|gesamt|summa|suma|somme|yhteensä|итого|合计|合計)\W*",
    re.IGNORECASE,
)
_ORDER_NUMBER = re.compile(r"#\s*(\d.*|\S*\d\S*)", re.DOTALL)  # "#1002" and "#A-17" are no comments
_NUMERIC_FIELDS = ("lat", "lon", "demand", "service")
_DEFAULTS = {"id": "customers are numbered from 1", "demand": "each demand is 1", "service": "serving takes 0 s"}
_MOST_NAMED = 20
_LOOKS_LIKE_A_TIME = re.compile(r"(?<![\d:])\d\d?(?:[:h][0-5]\d(?!\d)| ?[ap]m\b)", re.IGNORECASE)
_TOO_MANY_CELLS = (
    "more cells than the header has; put quotes round values with a separator, and give every column a title"
)
# A merged demand may be each row's, or that of all.
_SHARED_WHEN_MERGED = ("name", "address", "customer_no", "lat", "lon", *TIME_FIELDS)

Value = TypeVar("Value")


class Table:
    """A sheet's header and the rows of its customers, with remarks on whatever else it holds."""

    def __init__(self, sheet: Sheet, above: list[SheetRow], header_row: SheetRow, choices: Choices) -> None:
        self.sheet = sheet
        self.header = Header(sheet.source, header_row, choices)
        self.rows: list[SheetRow] = []
        self._choices = choices
        self._remarks: dict[str, list[int]] = defaultdict(list)
        self._sums = [0.0, 0.0]  # of the latitudes and the longitudes so far
        if header_row.spans_lines and sheet.separator and _holds_position(header_row.texts, sheet.separator):
            raise InputError(f"{self.where(header_row)}: {UNCLOSED_QUOTE}")
        for row in above:
            if None in self._position(row):
                self.remark(row, "skipped {} above the header")
            else:
                self.remark(row, "skipped {} with a position above the header; move any customers below it")
        for row in sheet.rows:
            self._take(row)
        self._check_lengths()

    def where(self, row: SheetRow) -> str:
        """Return a row's place, for messages."""
        return f"{self.sheet.source}, row {row.number}"

    def value(self, row: SheetRow, field: str, parse: Callable[[Cell], Value]) -> Value:
        """Return a row's cell for a field, parsed. A fault is reported with its row and column."""
        column = self.header.columns[field]
        try:
            if column in row.merged and field not in _SHARED_WHEN_MERGED:
                raise ValueError(f"the cells {row.merged[column]} are merged; give each row its own {field}")
            return parse(row.cell(column))
        except NoUnitError as error:
            flag = self.header.flag("service_min", column)
            cause = f"{error}; call the column service_min or service_s, or pass {flag}"
        except ValueError as error:
            cause = str(error)
            is_optional = field in (*TIME_FIELDS, "skip_price") or (field == "demand" and self.header.has_weights)
            if is_optional and field not in self._choices.titles:
                cause += f". If the column is not about deliveries, --column {field}= leaves it out"
        raise InputError(f"{self.where(row)}, column {self.header.name(column)}: {cause}")

    def remark(self, row: SheetRow, phrase: str) -> None:
        """Note something about a row. The phrase has {} where the count of such rows goes."""
        self._remarks[phrase].append(row.number)

    def warnings(self) -> list[str]:
        """Return all that was skipped, ignored or assumed."""
        notes = [*self.sheet.warnings, *self._column_notes()]
        for phrase, numbers in self._remarks.items():
            examples = ", ".join(map(str, numbers[:5])) + (", ..." if len(numbers) > 5 else "")
            fact, semicolon, advice = phrase.replace("{}", counted(len(numbers), "row"), 1).partition("; ")
            notes.append(f"{fact} ({'row' if len(numbers) == 1 else 'rows'} {examples}){semicolon}{advice}")
        return [f"{self.sheet.source}: {note}" for note in notes]

    def _take(self, row: SheetRow) -> None:
        self._check_quotes(row)
        if reason := self._reason_to_skip(row):
            self.remark(row, reason)
            return
        lat, lon = self._position(row)
        if lat is None and is_header(row, self._choices):
            raise InputError(
                f"{self.where(row)}: a second header, which differs from that in row {self.header.number}; "
                "give each table a sheet or a file of its own"
            )
        self._check_overflow(row)
        if len(self.rows) == MAX_CUSTOMERS:
            raise InputError(f"{self.sheet.source}: more than the limit of {MAX_CUSTOMERS:,} customers")
        self.rows.append(row)
        self._sums = [self._sums[0] + (lat or 0), self._sums[1] + (lon or 0)]
        if row.hidden:
            self.remark(row, "read {} hidden or filtered out; to leave such rows out, delete them")
        if row.struck_through:
            self.remark(row, "read {} with text struck through; to leave such rows out, delete them")
        if row.stray_quote:
            self.remark(row, "dropped a stray quote in {}")
        if _TOTAL.fullmatch(_label(row)):
            self.remark(row, "took {} called a total for a customer, since it has a position")

    def _position(self, row: SheetRow) -> tuple[float | None, float | None]:
        return as_degrees(row.cell(self.header.columns["lat"])), as_degrees(row.cell(self.header.columns["lon"]))

    def _reason_to_skip(self, row: SheetRow) -> str | None:
        if self.header.is_repeated_by(row):
            return "skipped {} with the header again"
        used = self.header.columns.values()
        if row.merged.keys() & used and all(column in row.merged or not row.cell(column) for column in used):
            return "skipped {} merged with the row above in every column that is read"
        label = _label(row)
        if _TOTAL.fullmatch(label) and self._is_total(row, label):
            return f"skipped {{}} called {shown(label)}, as a total and not a customer"
        is_comment = label.startswith("##") or not (_ORDER_NUMBER.fullmatch(label) or is_error(label))
        if label.startswith("#") and is_comment and sum(map(bool, row.cells)) == 1:
            return "skipped {} with only a comment after #"
        return None

    def _is_total(self, row: SheetRow, label: str) -> bool:
        """Tell a total from a customer of that name: it has no id, address or position, but for a sum."""
        identifying = [*self.header.candidates.get("id", ()), *self.header.candidates.get("address", ())]
        if any(text_of(row.cell(column)) not in ("", label) for column in identifying):
            return False
        cells = [row.cell(self.header.columns[field]) for field in ("lat", "lon")]
        return all(
            text_of(cell) in ("", "-", label) or math.isclose(as_degrees(cell) or math.inf, total, abs_tol=1e-4)
            for cell, total in zip(cells, self._sums, strict=True)
        )

    def _check_quotes(self, row: SheetRow) -> None:
        """Refuse a cell that has swallowed a row. Two stray quotes pair up into valid CSV, so only its text tells."""
        separator = self.sheet.separator
        if separator is None or not row.spans_lines:
            return
        for column, text in enumerate(row.texts):
            if text.count(separator) < max(column, *self.header.columns.values()):
                continue
            if _holds_position([text], separator):
                raise InputError(f"{self.where(row)}, column {self.header.name(column)}: {UNCLOSED_QUOTE}")
            self.remark(
                row, "read {} with a quoted cell that has line breaks and separators; check that it hides no row"
            )

    def _check_overflow(self, row: SheetRow) -> None:
        """Refuse cells past the header, as when an unquoted 1,5 has pushed the others along."""
        width = self.header.width
        past_header = self.sheet.separator is not None and any(row.cells[len(self.header.titles) :])
        # A file that has been through a spreadsheet has rows of one length. A note may stand beside it, but no number.
        pushed_out = width not in self.header.columns.values() and as_degrees(row.cell(width)) is not None
        if past_header or pushed_out:
            raise InputError(f"{self.where(row)}: {_TOO_MANY_CELLS}")

    def _check_lengths(self) -> None:
        """Find the rows of a CSV file whose cells may have shifted, though nothing sticks out past the header."""
        if self.sheet.separator is None or not self.rows:
            return
        usual = max(len(self.header.titles), min(len(row.cells) for row in self.rows))
        # If the last column can't be empty, then an empty cell after it was not pushed there.
        ends_in_number = any(self.header.columns.get(field) == self.header.width - 1 for field in _NUMERIC_FIELDS)
        for row in self.rows:
            if len(row.cells) > usual and (row.cell(self.header.width) or not ends_in_number):
                raise InputError(f"{self.where(row)}: {_TOO_MANY_CELLS}")
            if len(row.cells) < self.header.width:
                self.remark(row, "read {} with fewer cells than the header, taking the last ones as empty")

    def _column_notes(self) -> list[str]:
        header = self.header
        used = set(header.columns.values())
        filled = {column for row in self.rows for column, cell in enumerate(row.cells) if cell}
        titled = {column for column, title in enumerate(header.titles) if title}
        notes = []
        if ignored := sorted((filled | titled) - used):
            more = f" and {len(ignored) - _MOST_NAMED:,} more" if len(ignored) > _MOST_NAMED else ""
            notes.append(f"ignored the columns {', '.join(map(header.name, ignored[:_MOST_NAMED]))}{more}")
        if timed := [column for column in ignored if self._holds_times(column)][:_MOST_NAMED]:
            fields = f"{', '.join(TIME_FIELDS[:-1])} or {TIME_FIELDS[-1]}"
            notes.append(
                f"the plan will not keep the times of day in {', '.join(map(header.name, timed))}; "
                f"--column FIELD=TITLE reads a column as {fields}"
            )
        for field in ("id", *_NUMERIC_FIELDS, "skip_price"):
            if len(header.candidates.get(field, ())) > 1:
                notes.append(self._choice_note(field))
        for field, default in _DEFAULTS.items():
            if field not in header.columns:
                hint = f"; --column {field}=TITLE names one" if ignored and field not in self._choices.titles else ""
                notes.append(f"no {field} column, so {default}{hint}")
        notes += [
            f"read the hidden column {header.name(column)}" for column in sorted(used & self.sheet.hidden_columns)
        ]
        return notes

    def _holds_times(self, column: int) -> bool:
        cells = (row.cell(column) for row in self.rows)
        texts = (cell.as_moment if isinstance(cell, Time | Unreadable) else text_of(cell) for cell in cells)
        return any(_LOOKS_LIKE_A_TIME.search(text.removesuffix(" 00:00:00")) for text in texts)

    def _choice_note(self, field: str) -> str:
        header = self.header
        first, second, *_ = header.candidates[field]
        took = f"took the {field} from {header.name(header.columns[field])}"
        if header.columns[field] != first:
            return f"{took}, since {header.name(first)} does not tell all rows apart"
        return f"{took}, not {header.name(second)}; {header.flag(field, second)} changes that"


def _holds_position(texts: list[str], separator: str) -> bool:
    """Tell whether texts, split as rows would be, have two numbers of degrees. Whole numbers may be house numbers."""
    pieces = re.split(f"[\n{separator}]", "\n".join(texts))
    return sum(not piece.strip().isdigit() and as_degrees(piece) is not None for piece in pieces) >= 2


def _label(row: SheetRow) -> str:
    """Return the first thing that a row shows."""
    return next(text_of(cell) for cell in row.cells if cell)
