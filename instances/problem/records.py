"""The parts of an instance: places, fleets and trips."""

from collections.abc import Collection, Iterable, Mapping, Set
from typing import Annotated, Any, Literal, NamedTuple

from instances.problem.clock import format_clock
from instances.problem.limits import MAX_WINDOWS
from instances.problem.schema import BeforeValidator, Field, PlainValidator
from instances.problem.validation import (
    Clock,
    Id,
    Latitude,
    Load,
    Longitude,
    Metres,
    Period,
    Price,
    Record,
    Seconds,
    Text,
    shown,
    to_id,
    to_seconds,
    zero_if_null,
)

_WINDOWS_SHOWN = 4
_PriceOrZero = Annotated[Price, BeforeValidator(zero_if_null)]


class Place(Record):
    """A depot or a stop."""

    id: Id
    name: Text | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None


class Window(NamedTuple):
    """The moments at which a service may begin, both ends included."""

    opens: int
    closes: int

    def __str__(self) -> str:
        return f"{format_clock(self.opens)} to {format_clock(self.closes)}"


def their_windows(windows: Collection[Window]) -> str:
    """Return "their window 09:00:00 to 12:00:00", or the same of several, for a message about a customer."""
    return f"their window{'s' if len(windows) > 1 else ''} {listed_windows(windows)}"


def listed_windows(windows: Collection[Window]) -> str:
    """Return the first few windows in the order of time, and how many more there are."""
    first = sorted(windows)[:_WINDOWS_SHOWN]
    more = f" and {len(windows) - len(first)} more" if len(windows) > len(first) else ""
    return ", ".join(map(str, first)) + more


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def _window(row: Any) -> Window:
    if not _is_list(row) or isinstance(row, Set) or len(row) != 2:
        raise ValueError(f"must be [opens, closes], not {shown(row)}")
    opens, closes = map(to_seconds, row)
    if closes < opens:
        raise ValueError(
            f"closes at {format_clock(closes)}, before it opens at {format_clock(opens)};"
            " after midnight, hours go on past 24"
        )
    return Window(opens, closes)


def _windows(rows: Any) -> tuple[Window, ...] | None:
    if rows is None:
        return None
    if not _is_list(rows) or (len(rows) and not any(map(_is_list, rows))):
        raise ValueError(f'must be a list of windows, such as [["09:00", "12:00"]], not {shown(rows)}')
    if not len(rows):
        raise ValueError("needs at least one window; leave it out for a customer who is always open")
    if len(rows) > MAX_WINDOWS:
        raise ValueError(f"{len(rows):,} windows are over the limit of {MAX_WINDOWS} for one customer")
    windows: list[Window] = []
    try:
        for row in rows:
            windows.append(_window(row))
    except ValueError as error:
        raise ValueError(f"window {len(windows) + 1}: {error}") from None
    return tuple(windows)


class Customer(Place):
    """A place to be served once. With `windows`, the service must begin within one of them.

    Under the objective `money`, a customer with a `skip_price` may be left to a courier at that price. The `address`
    and the `order_ids` of the orders that the visit delivers are for reports alone.
    """

    demand: Load
    service_s: Seconds = 0
    windows: Annotated[tuple[Window, ...] | None, PlainValidator(_windows)] = None
    skip_price: Price | None = None
    address: Text | None = None
    order_ids: tuple[Id, ...] | None = None


class Unreachable(Record):
    """A customer whom no robot could serve alone when the instance was made, and why.

    One whose id is not among the instance's customers was left out of it.
    """

    customer: Customer
    reason: Text

    @property
    def label(self) -> str:
        """The customer's id, and in brackets any name and address that differ from it."""
        customer = self.customer
        _, *known = dict.fromkeys(filter(None, (customer.id, customer.name, customer.address)))
        return f"{customer.id} ({', '.join(known)})" if known else customer.id


class LoadUnit(Record):
    """What demands and capacities count. With the name "kg" and 1 decimal, a demand of 55 is 5.5 kg."""

    name: Text = ""
    decimals: Annotated[int, Field(ge=0, le=6)] = 0

    def amount(self, load: int) -> float:
        """Return a demand, load or capacity in the user's unit."""
        return load / 10**self.decimals if self.decimals else load

    def spell(self, load: int) -> str:
        """Return the same as text, such as "5.5 kg"."""
        return f"{self.amount(load):,.{self.decimals}f} {self.name}".rstrip()


class Fleet(Record):
    """Identical robots at one depot. A `count` or `range_m` of None is no limit.

    With a `turnaround_s`, a robot may drive several routes, each leaving that long after the last is back. Under the
    objective `money`, each robot that drives at all costs `price`.
    """

    id: Id
    depot: Id
    count: Load | None = None
    capacity: Load
    range_m: Metres | None = None
    turnaround_s: Seconds | None = None
    price: _PriceOrZero = 0.0


class Prices(Record):
    """What the objective `money` charges for an hour out, a kilometre on foot, and a boarding."""

    hour: _PriceOrZero = 0.0
    km: _PriceOrZero = 0.0
    ride: _PriceOrZero = 0.0


class Call(NamedTuple):
    """A vehicle's halt at a stop."""

    stop: str
    arrival: int
    departure: int
    only: Literal["board-only", "alight-only"] | None = None


def _call(row: Any) -> Call:
    if not isinstance(row, (list, tuple)) or not 3 <= len(row) <= 4:
        raise ValueError(f"must be [stop, arrival, departure], not {shown(row)}")
    stop, only = to_id(row[0]), row[3] if len(row) == 4 else None
    if not isinstance(stop, str):
        raise ValueError(f"the stop must be an id, not {shown(stop)}")
    if only not in (None, "board-only", "alight-only"):
        raise ValueError(f"the fourth item must be 'board-only' or 'alight-only', not {shown(only)}")
    return Call(stop, to_seconds(row[1]), to_seconds(row[2]), only)


def _calls(rows: Any) -> tuple[Call, ...]:
    """Validate a trip's calls in one plain pass: a city has a million of them."""
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise ValueError(f"must be a list, not {shown(rows)}")
    calls: list[Call] = []
    now = 0
    try:
        for row in rows:
            call = _call(row)
            if not now <= call.arrival <= call.departure:
                times = (now, call.arrival) if call.arrival < now else (call.arrival, call.departure)
                raise ValueError("time goes back, from {} to {}".format(*map(format_clock, times)))
            now = call.departure
            calls.append(call)
    except ValueError as error:
        raise ValueError(f"call {len(calls) + 1}: {error}") from None
    if len(calls) < 2:
        raise ValueError("a trip needs at least two calls")
    return tuple(calls)


class Repeat(Record):
    """Runs every `every_s` seconds, for as long as a run's first departure is before `until`."""

    every_s: Period
    until: Clock


class Trip(Record):
    """A sequence of calls, run once or repeated.

    Its `mode`, such as "bus", decides how punctual a simulation takes it to be. `headsign` is where it says it goes.
    """

    id: Id
    line: Text | None = None
    calls: Annotated[tuple[Call, ...], PlainValidator(_calls)]
    repeat: Repeat | None = None
    mode: Text | None = None
    headsign: Text | None = None

    @property
    def shifts(self) -> range:
        """The seconds by which each run follows the times in `calls`."""
        if self.repeat is None:
            return range(1)
        return range(0, self.repeat.until - self.calls[0].departure, self.repeat.every_s)
