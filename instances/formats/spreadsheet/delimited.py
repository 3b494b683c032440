"""CSV and its kin: text with a separator between cells."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from instances.formats.spreadsheet.grid import MAX_SHEET_ROWS, Cell, Sheet, SheetRow, clean
from instances.problem.validation import shown
from instances.runtime.errors import InputError

UNCLOSED_QUOTE = "a quote opens here and is not closed, so the next rows would be lost in one cell; close or remove it"

_MAX_CELLS = 16_384  # in a row: all that Excel has
_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'\A"?sep=.?"?(?=[\r\n])', re.IGNORECASE)  # a hint for Excel, and not a row
_TEXT_FORMULA = re.compile(r'="(.*)"')  # ="007" is how exports keep Excel from dropping the zeros


def delimited_readings(path: Path, data: bytes, encoding: str | None) -> list[Sheet]:
    """Return the text as split by each separator in turn."""
    encoding = encoding or _wide_encoding(data)
    text, warnings = _decode_by_line(data) if encoding is None else (_decode(path, data, encoding), [])
    text = _SEPARATOR_LINE.sub("", text.replace("\0", "").rstrip("\x1a"))
    return [Sheet(str(path), _rows(path, text, separator), separator, warnings=warnings) for separator in _SEPARATORS]


def _wide_encoding(data: bytes) -> str | None:
    """Return the kind of UTF-16 that a file is in, if it is."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[:200].count(0) > len(data[:200]) // 3:
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def _decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path}: cannot read it as {encoding}: {error}") from None


def _decode_by_line(data: bytes) -> tuple[str, list[str]]:
    """Return the text and any warning. A file that was added to in another program may mix encodings."""
    lines: list[str] = []
    warnings: list[str] = []
    for line in data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", "replace"))
            if not warnings:
                word = next(word for word in re.split(r"[ ,;\t|\r\n]", lines[-1]) if not word.isascii())
                advice = f"if {shown(word)} is misspelt, pass --encoding"
                warnings.append(f"the file is not UTF-8, so it was read as Windows-1252; {advice}")
    return "".join(lines), warnings


def _rows(path: Path, text: str, separator: str) -> Iterator[SheetRow]:
    taken: list[str] = []  # the lines of the row in hand

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=None):
            taken.append(line)
            yield line

    # Strict mode would refuse a space after a closing quote, so quotes are checked apart, in the rows that have any.
    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    for number in itertools.count(1):
        taken.clear()
        try:
            cells = next(reader, None)
        except csv.Error as error:
            cause = UNCLOSED_QUOTE if len(taken) > 1 else f"not valid CSV: {error}"
            raise InputError(f"{path}, row {number}: {cause}") from None
        if cells is None:
            return
        if number > MAX_SHEET_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_SHEET_ROWS:,} rows")
        if len(cells) > _MAX_CELLS:
            raise InputError(f"{path}, row {number}: more than the limit of {_MAX_CELLS:,} cells")
        stray_quote = bool(cells) and not _quotes_pair_up("".join(taken), separator)
        if stray_quote and len(taken) > 1:
            raise InputError(f"{path}, row {number}: {UNCLOSED_QUOTE}")
        if any(cells) and any(cleaned := [_cell(cell) for cell in cells]):
            yield SheetRow(number, cleaned, stray_quote=stray_quote, spans_lines=len(taken) > 1)


def _quotes_pair_up(row: str, separator: str) -> bool:
    """Tell whether every cell that opens with a quote also ends with one."""
    if '"' not in row:
        return True
    without_padding = re.sub(r'" +', '"', row.rstrip())
    try:
        list(csv.reader([without_padding], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _cell(text: str) -> Cell:
    text = clean(text)
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text
