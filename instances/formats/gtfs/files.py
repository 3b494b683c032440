"""The tables of a feed, from a zip or a folder, within limits on their size."""

import codecs
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instances.errors import InputError

MAX_UNPACKED_BYTES = 2_000_000_000  # over the tables that are read
MAX_STOP_TIMES = 20_000_000
MAX_OTHER_ROWS = 3_000_000
MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 200
MAX_FOLDER_DEPTH = 4

_TABLES = ("stops", "routes", "trips", "stop_times", "calendar", "calendar_dates", "frequencies")
_CHUNK_ROWS = 500_000
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError)


class FeedFiles:
    """Finds a feed's tables, and reads them as stripped text.

    Attributes
    ----------
    trips_named
        Every trip_id in the tables that were read for some `trips` only.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.trips_named: set[str] = set()
        sizes = self._listing()
        folder = self._folder(list(sizes))
        self._members = {
            PurePosixPath(name).stem.lower(): name
            for name in sizes
            if _is_table(name) and PurePosixPath(name).parent == folder
        }
        if (size := sum(sizes[name] for name in self._members.values())) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: its tables unpack to {size:,} bytes, over the limit of {MAX_UNPACKED_BYTES:,}")
        if missing := [f"{table}.txt" for table in _TABLES[:4] if table not in self._members]:
            raise InputError(f"{path}: the feed lacks {' and '.join(missing)}")
        self._filled = {table for table in self._members if self._has_content_within_limits(table)}

    def read(
        self, table: str, required: Sequence[str], optional: Sequence[str] = (), trips: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Return some columns of a table, and only the rows of `trips` if given. What is absent is blank."""
        columns = [*required, *optional]
        if table not in self._filled:
            if table in _TABLES[:4]:
                raise InputError(f"{self.path}: {table}.txt is empty")
            return pd.DataFrame(columns=columns, dtype=object)
        parts = []
        for chunk in self._chunks(table, columns):
            if missing := [column for column in required if column not in chunk]:
                hint = "" if len(chunk.columns) else "; its first line must name the columns, with commas between them"
                raise InputError(f"{self.path}: {table}.txt lacks the column {', '.join(missing)}{hint}")
            part = pd.DataFrame({column: _text(chunk, column) for column in columns}, dtype=object)
            part = part[part[required[0]] != ""]
            if trips is not None:
                self.trips_named.update(part["trip_id"].unique())
                part = part[part["trip_id"].isin(trips)]
            parts.append(part)
        return pd.concat(parts, ignore_index=True)

    def _chunks(self, table: str, columns: list[str]) -> Iterator[pd.DataFrame]:
        with self._open(table) as file:
            if file.read(3) != codecs.BOM_UTF8:
                file.seek(0)
            try:
                for chunk in pd.read_csv(
                    file,
                    encoding="latin-1",  # lets every byte through, for `_clean` to decode value by value
                    usecols=lambda name: name.strip().lower() in columns,
                    index_col=False,
                    dtype=object,
                    na_filter=False,
                    skipinitialspace=True,
                    chunksize=_CHUNK_ROWS,
                    low_memory=False,
                ):
                    chunk.columns = chunk.columns.str.strip().str.lower()
                    yield chunk.loc[:, ~chunk.columns.duplicated()]
            except ValueError as error:
                raise InputError(f"{self.path}: {table}.txt is not valid CSV: {str(error).strip()}") from None

    @contextmanager
    def _open(self, table: str) -> Iterator[IO[bytes]]:
        try:
            if self.path.is_dir():
                with (self.path / self._members[table]).open("rb") as file:
                    yield file
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(self._members[table]) as member:
                    yield member
        except _DAMAGE as error:
            raise InputError(f"{self.path}: cannot read {table}.txt: {error}") from None

    def _has_content_within_limits(self, table: str) -> bool:
        """Count lines before parsing them, which is many times quicker."""
        limit, lines, filled = MAX_STOP_TIMES if table == "stop_times" else MAX_OTHER_ROWS, 0, False
        with self._open(table) as file:
            while block := file.read(MAX_LINE_BYTES):
                ends = block.count(b"\n") or block.count(b"\r")
                if not lines and block.lstrip().partition(b"\n")[0].partition(b"\r")[0].count(b",") >= MAX_COLUMNS:
                    raise InputError(f"{self.path}: {table}.txt has more than the limit of {MAX_COLUMNS} columns")
                lines, filled = lines + ends, filled or bool(block.strip(b"\xef\xbb\xbf \r\n"))
                if not ends and len(block) == MAX_LINE_BYTES:
                    raise InputError(f"{self.path}: {table}.txt has a line over the limit of {MAX_LINE_BYTES:,} bytes")
                if lines > limit + 1:
                    raise InputError(f"{self.path}: {table}.txt has more than the limit of {limit:,} rows")
        return filled

    def _listing(self) -> dict[str, int]:
        """Return the unpacked size of each file, by its name within the feed."""
        try:
            if not self.path.is_dir():
                with zipfile.ZipFile(self.path) as archive:
                    return {entry.filename: entry.file_size for entry in archive.infolist()}
            for depth in range(MAX_FOLDER_DEPTH + 1):
                files = [file for file in self.path.glob("*/" * depth + "*") if _is_table(file.name)]
                if files:
                    return {file.relative_to(self.path).as_posix(): file.stat().st_size for file in files}
        except OSError as error:
            raise InputError(f"{self.path}: cannot read the feed: {error.strerror}") from None
        except _DAMAGE:
            raise InputError(f"{self.path}: not a GTFS feed: it is neither a whole zip file nor a folder") from None
        return {}

    def _folder(self, names: list[str]) -> PurePosixPath:
        folders = {PurePosixPath(name).parent for name in names if _is_table(name)}
        depth = min((len(folder.parts) for folder in folders), default=None)
        if depth is None and (inner := [name for name in names if name.lower().endswith(".zip")]):
            raise InputError(f"{self.path}: holds another zip, {inner[0]}; nested zips are not opened, so unpack it")
        if depth is None or depth > MAX_FOLDER_DEPTH:
            raise InputError(f"{self.path}: no GTFS tables within the limit of {MAX_FOLDER_DEPTH} nested folders")
        first, *others = sorted(folder for folder in folders if len(folder.parts) == depth)
        if others:
            raise InputError(f"{self.path}: holds several feeds, such as {first} and {others[0]}; give one of them")
        return first


def by_value(column: pd.Series, convert: Callable[[Any], object], dtype: type) -> NDArray[Any]:
    """Convert a column, calling `convert` once for each distinct value."""
    codes, values = pd.factorize(column)
    return cast(NDArray[Any], np.array([convert(value) for value in values.tolist()], dtype)[codes])


def numbers(column: pd.Series) -> NDArray[np.float64]:
    """Return a column of text as numbers, with NaN for anything else."""
    return by_value(column, _number, float)


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        return np.nan
    return value if abs(value) < 1e15 else np.nan


def _is_table(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.suffix == ".txt" and path.stem in _TABLES


def _text(chunk: pd.DataFrame, column: str) -> NDArray[np.object_]:
    if column not in chunk:
        return np.full(len(chunk), "", object)
    # A feed that has been through a data frame writes the code 1 as 1.0.
    noise = "" if column.endswith(("_id", "_name", "_station")) else ".0"
    return by_value(chunk[column], lambda value: _clean(value).removesuffix(noise), object)


def _clean(value: str) -> str:
    if not value.isascii():
        raw = value.encode("latin-1")
        try:
            value = raw.decode()
        except UnicodeDecodeError:
            value = raw.decode("cp1252", "replace")
    return value.strip()
