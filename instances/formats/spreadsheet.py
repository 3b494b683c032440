"""The cells of a CSV or xlsx file, however it was saved."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from instances.errors import InputError

MAX_SHEET_BYTES = 50_000_000  # unpacked
MAX_SHEET_ROWS = 1_048_576  # empty ones included: all that Excel has
MAX_SHEET_COLUMNS = 500  # further columns of a workbook are not read

Cell = str | float
Rows = Iterator[list[Cell]]

_SEPARATORS = ",;\t|"


def readings(path: Path, encoding: str | None = None) -> Iterator[tuple[str, Rows]]:
    """Yield each way to read a file as a table, with a name for messages: each sheet, or each separator.

    Text is stripped. Only a workbook's numbers come as numbers.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SHEET_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > MAX_SHEET_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_SHEET_BYTES:,} bytes")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(path, data)
    else:
        text = _decode(path, data, encoding)
        for separator in _SEPARATORS:
            yield str(path), _limited(path, _csv_rows(path, text, separator))


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    if encoding is None and data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding is None and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding is None:
        return "".join(map(_decode_line, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path}: cannot read it as {encoding}: {error}") from None


def _decode_line(line: bytes) -> str:
    """Decode by the line, since a file that was added to in another program may mix encodings."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _csv_rows(path: Path, text: str, separator: str) -> Rows:
    reader = csv.reader(
        io.StringIO(text.replace("\0", "").rstrip("\x1a"), newline=None), delimiter=separator, skipinitialspace=True
    )
    try:
        for row in reader:
            # ="007" is how exports keep Excel from dropping the zeros.
            yield [re.sub(r'^="(.*)"$', r"\1", cell.strip()) for cell in row]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: not valid CSV: {error}") from None


def _sheets(path: Path, data: bytes) -> Iterator[tuple[str, Rows]]:
    import openpyxl  # slow to import, and most files are CSV

    def rows_of(sheet: Any) -> Rows:
        try:
            sheet.reset_dimensions()  # some programs write them wrong
            for row in sheet.iter_rows():
                yield [_cell(cell.value, cell.number_format) for cell in row[:MAX_SHEET_COLUMNS]]
        except Exception as error:
            raise InputError(f"{path}: sheet {sheet.title!r} is damaged: {error}") from None

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = None if size > MAX_SHEET_BYTES else openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: not an .xlsx workbook ({error}); save it as .xlsx or CSV") from None
    if book is None:
        raise InputError(f"{path}: unpacks to {size:,} bytes, over the limit of {MAX_SHEET_BYTES:,}")
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        yield f"{path}, sheet {sheet.title!r}", _limited(path, rows_of(sheet))


def _cell(value: object, number_format: str | None) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value) and re.fullmatch("00+", number_format or ""):
            return str(int(value)).zfill(len(number_format or ""))  # as the sheet shows it
        return value
    if isinstance(value, datetime.timedelta | datetime.time):
        return str(value)
    return "" if value is None else str(value).strip()


def _limited(path: Path, rows: Iterable[list[Cell]]) -> Rows:
    for number, row in enumerate(rows, 1):
        if number > MAX_SHEET_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_SHEET_ROWS:,} rows")
        yield row
