"""The arrays of a search.

A route is a ring of visits through its *head*, a visit that stands for the depot. Visits 0 to n - 1 are the
customers, and visit n + r is the head of route r. Route f, for each fleet f, stays empty: inserting there means
"take a new robot of this fleet". Costs leave out service, which is the same for every plan.

A plan under search may break the limits on load, battery and time, at a price. It never has too many robots.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.jit import I32, I64
from instances.network.tables import Links, Tables, Workspace

Record = Any  # one element of an array of the types below; kernels pass it by reference
Records = NDArray[Any]

UNROUTED = 0  # as the route of a customer: route 0 holds nobody
COST, METRES = 0, 1


def record_type(**names_by_type: str) -> np.dtype[Any]:
    """Return an aligned record type. Each keyword is a NumPy type code, and its value lists the fields."""
    fields = [(name, code) for code, names in names_by_type.items() for name in names.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


# A visit also describes the leg to the next one: its `choices` parallel links start at `link`; `fast_*` is the
# cheapest of them and `lean_*` the one that walks least.
VISIT = record_type(
    u4="next prev node route",
    i4="fast_cost lean_m fast_m lean_cost link choices id demand service_s",
)

# `fast_*`, `lean_*` and `gaps` (legs with no link) are sums over the legs. `guess` is the cost over links within the
# battery, and `cost` the same until the timetable has been asked. `over_*` and `faults` measure the broken rules.
# `key` hashes the fleet and the order of the customers. `touched` and `listed` are stamps from the state.
ROUTE = record_type(
    i8="listed size load capacity head guess over_load over_m over_s faults range_m fast_cost fast_m lean_cost lean_m "
    "gaps service_s cost id fleet touched key",
)

FLEET = record_type(i8="depot capacity range_m")

# `per_*` are the prices of broken rules. `breadth` is the number of near customers whose routes an insertion looks
# at (0: all routes), `blink` the chance that it overlooks a position, and `tries` the number of positions that it
# puts to the timetable (1: it trusts the links). `timed` says whether changed routes get their true cost, and
# `surprises` counts those that then cost more than their links.
STATE = record_type(
    f8="per_load per_m per_s per_fault blink",
    i8="random step listing touched slots day_s breadth tries timed pending surprises",
)

OPTION = record_type(f8="price", i8="after")

# `cost` is the true cost, UNDRIVABLE, or a lower bound if `exact` is 0.
MEMO = record_type(i8="key cost exact")


class Ground(NamedTuple):
    """What a search reads and never changes."""

    onward: I32  # by [from, to]: the least COST and METRES of a link; with no link, the network's dearest cost and 0
    inward: I32  # the same by [to, from], so that an insertion reads two rows
    near: NDArray[np.uint32]  # by customer: itself, then other customers, nearest first
    links: Links
    fleets: Records


class Plan(NamedTuple):
    """Routes, and by fleet the robots that have none."""

    visits: Records
    routes: Records
    spare: I64


class Draft(NamedTuple):
    """A plan being edited. `trial` differs from `kept` only in the first `state.touched` routes of `touched`."""

    trial: Plan
    kept: Plan
    total: Record  # a ROUTE that sums the cost and the broken rules of `kept`
    state: Record
    touched: I64
    listed: I64  # scratch: the routes that an insertion looks at
    options: Records  # scratch: its best positions
    open_legs: I64  # scratch: (link taken, last link) of the legs that can still trade time for battery


class Oracle(NamedTuple):
    """The timetable, and a memory of its answers."""

    tables: Tables
    work: Workspace
    memo: Records
    order: I32  # scratch: a route's customers
