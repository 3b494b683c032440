"""Reading a table of known costs and bounds, such as a paper's or a benchmark site's."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, get_args

from adrrpt_mip.results.bounds import round_bound
from instances.formats.cells import parse_amount, parse_text
from instances.formats.spreadsheet import read_sheets
from instances.formats.spreadsheet.delimited import UNCLOSED_QUOTE
from instances.formats.spreadsheet.grid import Sheet, SheetRow, text_of
from instances.problem.cost_model import Unit
from instances.problem.model import Objective
from instances.problem.validation import listed, located, shown
from instances.runtime.errors import InputError

_TITLES = {
    "instance": ("instance", "name", "instance name"),
    "objective": ("objective",),
    "change": ("change",),
    "unit": ("unit",),
    "lower": ("lower", "lower bound", "lb", "bound", "best bound"),
    "upper": ("upper", "upper bound", "ub", "cost", "best cost", "best known", "bks"),
    "optimum": ("optimum", "opt", "optimal cost"),
}
_FIELD_OF = {title: field for field, titles in _TITLES.items() for title in titles}
_UNITS = {"s": "s", "cent": "cent", "cents": "cent"}
_FIGURES = ("lower", "upper", "optimum")
_NO_VALUE = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "nan", "none", "null")
_INSTANCE_SUFFIXES = (".json", ".vrp", ".txt")
_MOST_TITLE_ROWS = 50


class RowKey(NamedTuple):
    """What a row is about. No objective means the instance's own, and no change the instance as given."""

    instance: str
    objective: str | None
    change: str | None


class KnownValues(NamedTuple):
    """The cost of a known plan, and a bound on every plan's."""

    cost: int | None
    bound: int | None


def read_reference_file(path: Path, unit: Unit = "s") -> dict[RowKey, KnownValues]:
    """Return the values in a CSV or xlsx file, less those that a title or the column `unit` puts in another unit.

    An instance is named as `plain_name` does.
    """
    sheet, header = _table(path)
    with located(f"{sheet.source}, row {header.number}"):
        columns = _columns(header, unit)
    found: dict[RowKey, KnownValues] = {}
    for row in sheet.rows:
        if row.texts == header.texts:  # files that were joined
            continue
        with located(f"{sheet.source}, row {row.number}"):
            if row.stray_quote:
                raise InputError(UNCLOSED_QUOTE)
            if sheet.separator is not None and any(row.cells[len(header.cells) :]):
                raise InputError(f"has more cells than the header; does a number hold a {sheet.separator!r}?")
            stated = text_of(row.cell(columns["unit"])).casefold() if "unit" in columns else ""
            if _UNITS.get(stated, unit) != unit:
                continue
            if (values := _values(row, header, columns)) == (None, None):
                continue
            key = _key(row, header, columns)
            if found.setdefault(key, values) != values:
                raise InputError(f"an earlier row has other values for {shown(key.instance)}")
    return found


def plain_name(name: str) -> str:
    """Return an instance's name in lower case, and without the suffix of its file."""
    suffix = PureWindowsPath(name := name.casefold()).suffix
    return name.removesuffix(suffix) if suffix in _INSTANCE_SUFFIXES else name


def _table(path: Path) -> tuple[Sheet, SheetRow]:
    """Return the one sheet, or the reading of a text, that has a header, with its rows read as far as that."""
    tables = []
    for sheet in read_sheets(path):
        with contextlib.suppress(InputError):  # under a wrong separator, sound quotes can look broken
            header = next(filter(_is_header, itertools.islice(sheet.rows, _MOST_TITLE_ROWS + 1)), None)
            if header is not None:
                tables.append((sheet, header))
    if not tables:
        raise InputError(f"{path}: no header has the column 'instance' and one of {listed(_FIGURES)}")
    if len(tables) > 1 and tables[0][0].separator is None:
        raise InputError(f"{path}: the sheets {listed(sheet.title for sheet, _ in tables)} each have references")
    return tables[0]


def _field(title: str, unit: Unit | None = None) -> str | None:
    """Return what a column gives, in this unit if one is asked for. A title may state its own, as "Lower (s)" does."""
    words = re.findall(r"[^\W_]+", title.casefold())
    stated = _UNITS[words.pop()] if words and words[-1] in _UNITS else None
    return _FIELD_OF.get(" ".join(words)) if None in (unit, stated) or unit == stated else None


def _is_header(row: SheetRow) -> bool:
    fields = set(map(_field, row.texts))
    return "instance" in fields and not fields.isdisjoint(_FIGURES)


def _columns(header: SheetRow, unit: Unit) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, title in enumerate(header.texts):
        if (field := _field(title, unit)) and columns.setdefault(field, column) != column:
            raise InputError(f"{listed([header.texts[columns[field]], title])} both name the {field}; keep one")
    return columns


@contextlib.contextmanager
def _in_column(header: SheetRow, column: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{header.texts[column]}: {error}") from None


def _key(row: SheetRow, header: SheetRow, columns: dict[str, int]) -> RowKey:
    with _in_column(header, columns["instance"]):
        name = plain_name(parse_text(row.cell(columns["instance"])))
    objective, change = (text_of(row.cell(columns[key])) if key in columns else "" for key in ("objective", "change"))
    if objective and objective.casefold() not in get_args(Objective):
        raise InputError(f"objective: must be one of {listed(get_args(Objective))}, not {shown(objective)}")
    return RowKey(name, objective.casefold() or None, change or None)


def _values(row: SheetRow, header: SheetRow, columns: dict[str, int]) -> KnownValues:
    figures = {}
    for field in _FIGURES:
        if field in columns and text_of(cell := row.cell(columns[field])).casefold() not in _NO_VALUE:
            with _in_column(header, columns[field]):
                amount = parse_amount(cell)
                if field != "lower" and not amount.is_integer():
                    advice = "give costs in the units that results have, which under money are cents"
                    raise ValueError(f"{amount:g} is no whole number; {advice}")
            figures[field] = int(amount) if amount.is_integer() else round_bound(amount)
    cost = min((figures[field] for field in ("upper", "optimum") if field in figures), default=None)
    bound = max((figures[field] for field in ("lower", "optimum") if field in figures), default=None)
    if cost is not None and bound is not None and bound > cost:
        raise InputError(f"the bound {bound:,} is above the cost {cost:,}")
    return KnownValues(cost, bound)
