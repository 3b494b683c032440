"""Reads OpenStreetMap XML.

osmium can't serve here: it refuses every header but version 0.6, and passes over both the deletions that JOSM saves
and the remark by which Overpass says that its answer is incomplete.
"""

from pathlib import Path
from typing import TypeVar
from xml.parsers import expat

from instances.formats.osm.elements import NOWHERE, UNITS_PER_DEGREE, Elements, Rank
from instances.problem.validation import shown
from instances.runtime.errors import InputError

_CHUNK = 2**20
_REFUSED = {
    "osmChange": "it is a file of changes, not a map; apply it to an extract with `osmium apply-changes`",
    "action": "it is a file of changes, not a map",
    "seg": "its ways are made of segments, as before version 0.5 of the format; download the streets anew",
}

Attributes = dict[str, str]
_Collector = TypeVar("_Collector", bound=Elements)


def read_xml(path: Path, encoding: str, elements: _Collector) -> _Collector:
    """Add the elements of an XML file to a collection, and return that."""
    reader = _Reader(elements)
    # Only names can hold other characters than ASCII, so a wrong encoding harms no street.
    with path.open(encoding=encoding, errors="replace") as file:
        text = file.read(_CHUNK)
        blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        text = text.lstrip()
        try:
            while text:
                reader.parser.Parse(text, False)
                text = file.read(_CHUNK)
            reader.parser.Parse("", True)
            reader.end_element()
        except expat.ExpatError as error:
            cause = f"not valid XML: {expat.ErrorString(error.code)}" if text else "the file ends too soon"
            raise InputError(f"line {error.lineno + blank_lines}: {cause}") from None
        except InputError as error:
            raise InputError(f"line {reader.line + blank_lines}: {error}") from None
    if "error" in (remark := "".join(reader.remark).strip()):
        raise InputError(f"the download is incomplete; the server remarks {shown(remark)}")
    return elements


class _Reader:
    """Handles only the starts of XML elements, which halves the calls: a node or a way ends where the next begins."""

    def __init__(self, elements: Elements) -> None:
        self.elements = elements
        self.remark: list[str] = []
        self.line = 1  # where the node or way begins that is being read
        self.name = ""
        self.attributes: Attributes = {}
        self.tags: dict[str, str] = {}
        self.members: list[Attributes] = []
        self.member_ways: list[Attributes] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.start_root
        self.parser.EntityDeclHandler = self.refuse_entity

    def refuse_entity(self, *_: object) -> None:
        self.line = self.parser.CurrentLineNumber
        raise InputError("not an OpenStreetMap file: it declares XML entities")

    def start_root(self, name: str, _: Attributes) -> None:
        self.line = self.parser.CurrentLineNumber
        if name != "osm":
            raise InputError(_REFUSED.get(name, f"not an OpenStreetMap file: it starts with {shown(name)}, not 'osm'"))
        self.parser.StartElementHandler = self.start

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "nd":
            self.members.append(attributes)
        elif name == "member" and attributes.get("type") == "way":
            self.member_ways.append(attributes)
        elif name == "tag":
            self.tags[attributes.get("k", "")] = attributes.get("v", "")
        elif name in ("node", "way", "relation", "changeset", "area"):
            self.end_element()
            self.name, self.attributes, self.tags, self.members = name, attributes, {}, []
            self.member_ways.clear()
            self.line = self.parser.CurrentLineNumber
        elif name == "remark":
            self.parser.CharacterDataHandler = self.remark.append
        elif name in _REFUSED:
            raise InputError(_REFUSED[name])

    def end_element(self) -> None:
        if self.name not in self.elements.kinds:
            return
        attributes, elements = self.attributes, self.elements
        action = attributes.get("action")
        if action == "delete" or attributes.get("visible") in ("false", "False"):
            rank = Rank.DELETED
        else:
            rank = Rank.EDITED if action == "modify" else Rank.TAGGED if self.tags else Rank.BARE
        try:
            id_, version = int(attributes["id"]), int(attributes.get("version") or 0)
            if self.name == "node":
                elements.add_node(id_, version, rank, *_position(attributes), self.tags)
                return
            if self.name == "relation":
                elements.add_relation(id_, version, rank, [int(way["ref"]) for way in self.member_ways], self.tags)
                return
            refs = [int(member["ref"]) for member in self.members]
            elements.add_way(id_, version, rank, refs, self.tags)
            for ref, member in zip(refs, self.members, strict=True):
                if "lat" in member:  # Overpass's `out geom`
                    elements.add_position(ref, *_position(member))
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"a {self.name} lacks the attribute {error}") from None
        except (ValueError, OverflowError):
            raise InputError(
                f"{self.name} {shown(attributes['id'])}: ids and versions must be whole numbers of up to 18 digits"
            ) from None


def _position(attributes: Attributes) -> tuple[int, int]:
    lat, lon = attributes.get("lat"), attributes.get("lon")
    if lat is None and lon is None:
        return NOWHERE, NOWHERE
    try:
        x, y = float(lon or ""), float(lat or "")
        if -180 <= x <= 180 and -90 <= y <= 90:
            return round(x * UNITS_PER_DEGREE), round(y * UNITS_PER_DEGREE)
    except ValueError:
        pass
    raise InputError(f"lat {shown(lat)} and lon {shown(lon)} are no position in degrees, such as 41.9 and 12.5")
