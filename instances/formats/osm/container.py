"""Tells a file's compression and format by its content, since downloads often have no suffix or a wrong one."""

import bz2
import codecs
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from instances.formats.osm.elements import Elements
from instances.formats.osm.features import Features
from instances.formats.osm.osmium_file import read_features_with_osmium, read_with_osmium
from instances.formats.osm.xml_file import read_xml
from instances.runtime.errors import InputError

MAX_OSM_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000

_ADVICE = "cut the city out with `osmium extract`"


def read_elements(path: Path, step_free: bool) -> Elements:
    """Return the nodes and ways of a file. Errors do not name the file."""
    with _opened(path) as plain:
        format_, encoding = _format(plain)
        if format_ == "xml":
            return read_xml(plain, encoding, Elements(step_free))
        return read_with_osmium(plain, format_, step_free)


def read_features(path: Path) -> Features:
    """Return the elements of a file that a map shows. Errors do not name the file."""
    with _opened(path) as plain:
        format_, encoding = _format(plain)
        if format_ == "xml":
            return read_xml(plain, encoding, Features())
        return read_features_with_osmium(plain, format_)


@contextmanager
def _opened(path: Path) -> Iterator[Path]:
    """Yield a file with the plain content, and turn the faults of reading it into InputError."""
    try:
        if path.stat().st_size > MAX_OSM_BYTES:
            raise InputError(f"larger than the limit of {MAX_OSM_BYTES:,} bytes; {_ADVICE}")
        with _unpacked(path) as plain:
            yield plain
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None)
        raise InputError(f"cannot read it: {cause}" if cause else f"damaged or incomplete: {error}") from None


def _format(path: Path) -> tuple[str, str]:
    """Return a plain file's format and, if that is XML, its encoding."""
    with path.open("rb") as file:
        head = file.read(4096)
    if head[4:15] == b"\n\tOSMHeader":
        return "pbf", ""
    if head.startswith(b"\xff\xe0\x04o5m2"):
        return "o5m", ""
    if re.match(rb"(#.*\n|\s)*[nwr]-?\d+\s", head):
        return "opl", ""
    encoding = "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    text = head.decode(encoding, errors="replace").lstrip()
    if re.match(rb"\s*<\?xml[^>]*encoding=.(iso-8859-1|latin-?1|windows-1252)\W", head, re.IGNORECASE):
        return "xml", "cp1252"
    if text.startswith("<"):
        return "xml", encoding
    if text.startswith("{"):
        raise InputError("not an OpenStreetMap PBF or XML file, but JSON; ask Overpass for [out:xml]")
    raise InputError("not an OpenStreetMap PBF or XML file" if text else "is empty")


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """Yield the file itself, or a temporary one with its content if it is compressed or a pipe."""
    with path.open("rb") as file:
        stream = _content(file, file.peek(6))
        if stream is file and file.seekable():
            yield path
            return
        with stream, tempfile.TemporaryDirectory() as folder:
            with (plain := Path(folder, "streets")).open("wb") as copy:
                while chunk := stream.read(2**20):
                    copy.write(chunk)
                    if copy.tell() > MAX_UNPACKED_BYTES:
                        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes; {_ADVICE}")
            yield plain


def _content(file: IO[bytes], head: bytes) -> IO[bytes] | BufferedIOBase:
    if head.startswith(b"\x1f\x8b"):
        return gzip.open(file)
    if head.startswith(b"BZh"):
        return bz2.open(file)
    if head.startswith(b"\xfd7zXZ"):
        return lzma.open(file)
    if not head.startswith(b"PK\x03\x04"):
        return file
    archive = zipfile.ZipFile(file)
    # macOS adds hidden files of its own.
    names = [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]
    if len(names) != 1:
        raise InputError(f"not an OpenStreetMap file, but a zip of {len(names):,} files; unpack the .osm or .pbf")
    try:
        return archive.open(names[0])
    except RuntimeError as error:  # a password, or a method of compression that Python lacks
        raise InputError(f"cannot unpack it: {error}") from None
