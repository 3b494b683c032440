"""The nodes and ways of a file as they come, and which of them stand once the whole file is read."""

from array import array
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import ClassVar, NamedTuple

import numpy as np

from instances.formats.osm.access import Tags, WayRule, obstacle, way_rule
from instances.runtime.errors import InputError
from instances.runtime.jit import I64

MAX_STREET_POINTS = 10_000_000
UNITS_PER_DEGREE = 10**7  # the precision of OpenStreetMap
NOWHERE = 2**31 - 1  # the x and y of a node without a position, in osmium too
NO_STREET = -1  # the rule of a way that is none


class Rank(IntEnum):
    """Of several copies of one version of an element, that of the highest rank stands."""

    BARE = 0  # Overpass repeats elements without their tags
    TAGGED = 1
    EDITED = 2
    DELETED = 3


class OsmNodes(NamedTuple):
    """Nodes in order of id."""

    id: I64
    x: I64
    y: I64
    obstacle: I64


class OsmWays(NamedTuple):
    """Ways. Each has the `size` rows of `Elements.refs` from `first` on, and a position in `Elements.rules`."""

    id: I64
    rule: I64
    first: I64
    size: I64


class Elements:
    """Collects the elements of a file, in any order and with any number of copies and versions.

    Attributes
    ----------
    node_rows
        Flat rows of id, version, rank, x, y and obstacle.
    way_rows
        Flat rows of id, version, rank, rule, first ref, number of refs, and a hash of the refs.
    refs
        The node ids of all open ways, one way after the other.
    rules
        The distinct rules, each with its number.
    left_out
        How many elements do not stand, by the words for them.
    """

    kinds: ClassVar[tuple[str, ...]] = ("node", "way")  # of the elements that are collected

    def __init__(self, step_free: bool) -> None:
        self.step_free = step_free
        self.node_rows, self.way_rows, self.refs = array("q"), array("q"), array("q")
        self.rules: dict[WayRule, int] = {}
        self.left_out: Counter[str] = Counter()

    def add_node(self, id_: int, version: int, rank: Rank, x: int, y: int, tags: Tags) -> None:
        self.node_rows.extend((id_, version, rank, x, y, obstacle(tags, self.step_free) if tags else 0))

    def add_position(self, id_: int, x: int, y: int) -> None:
        """Note the position that a way gives for one of its nodes. The node's own entry overrules it."""
        self.node_rows.extend((id_, -1, Rank.BARE, x, y, 0))

    def add_way(self, id_: int, version: int, rank: Rank, refs: Sequence[int], tags: Tags) -> None:
        """Note a way. One that is no street counts too, since it may be the newest version of one that was."""
        rule = way_rule(tags, self.step_free)
        if rule is None or rule.closed_by:
            refs = ()
        number = NO_STREET if rule is None else self.rules.setdefault(rule, len(self.rules))
        self.way_rows.extend((id_, version, rank, number, len(self.refs), len(refs), hash(tuple(refs))))
        self.refs.extend(refs)
        if len(self.refs) > MAX_STREET_POINTS:
            raise InputError(f"its streets have more than the limit of {MAX_STREET_POINTS:,} points")

    def add_relation(self, id_: int, version: int, rank: Rank, ways: Sequence[int], tags: Tags) -> None:
        """Streets have no use for relations."""

    def way_ids(self) -> set[int]:
        return set(self.way_rows[::7])

    def nodes(self) -> OsmNodes:
        """Return the nodes that stand and have a position."""
        rows = np.frombuffer(self.node_rows, np.int64).reshape(-1, 6)
        # Copies without a position say nothing, as from Overpass's `out ids`, unless they are deletions.
        rows = rows[(rows[:, 3] != NOWHERE) | (rows[:, 2] == Rank.DELETED)]
        return OsmNodes(*self._standing(rows, "node", content=[3, 4, 5])[:, [0, 3, 4, 5]].T)

    def ways(self) -> OsmWays:
        """Return the ways that stand and are streets, open or closed."""
        rows = self._standing(np.frombuffer(self.way_rows, np.int64).reshape(-1, 7), "way", content=[3, 6])
        return OsmWays(*rows[rows[:, 3] != NO_STREET][:, [0, 3, 4, 5]].T)

    def _standing(self, rows: I64, noun: str, content: list[int]) -> I64:
        """Return the newest row of each id, unless it is a deletion. Its equals must agree in the `content` columns."""
        if not len(rows):
            return rows
        rows = rows[np.lexsort((rows[:, 2], rows[:, 1], rows[:, 0]))]
        ids, version, rank = rows[:, :3].T
        is_last = np.append(ids[:-1] != ids[1:], True)
        copies = np.flatnonzero(~is_last)
        newest = np.searchsorted(ids, ids[copies], "right") - 1
        is_equal = (version[copies] == version[newest]) & (rank[copies] == rank[newest])
        differs = (rows[copies][:, content] != rows[newest][:, content]).any(axis=1)
        if (clashes := copies[is_equal & differs & (rank[copies] != Rank.DELETED)]).size:
            raise InputError(
                f"two different {noun}s have the id {ids[clashes[0]]}, and neither has a newer version; "
                "if files were joined, give the new elements of each their own ids"
            )
        self.left_out["older version"] += int(((version[copies] > 0) & (version[copies] < version[newest])).sum())
        self.left_out[f"deleted {noun}"] += int((is_last & (rank == Rank.DELETED)).sum())
        standing: I64 = rows[is_last & (rank != Rank.DELETED)]
        return standing
