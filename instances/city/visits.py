"""Which orders of one customer fit into one visit, and what that visit then asks of a robot."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Self

from instances.formats.times_of_day import merged_spans
from instances.problem.limits import MAX_SECONDS, MAX_WINDOWS
from instances.problem.records import Customer, Window
from instances.problem.validation import cents

_ALWAYS = (Window(0, MAX_SECONDS),)


@dataclass(frozen=True)
class Visit:
    """Orders that are handed over together. The service must begin within the `windows`, and end by the `deadline`."""

    orders: tuple[Customer, ...]
    demand: int
    service_s: int
    windows: tuple[Window, ...] | None
    deadline: int | None

    @classmethod
    def of(cls, order: Customer, deadline: int | None) -> Self:
        """Return the visit for one order."""
        return cls((order,), order.demand, order.service_s, order.windows, deadline)

    def joined(self, other: Self) -> Self:
        """Return the visit for the orders of both. Its windows are empty if they have no time in common."""
        service_s = max(self.service_s, other.service_s)
        deadline = min((each for each in (self.deadline, other.deadline) if each is not None), default=None)
        windows = self.windows
        if (self.windows, self.service_s) != (other.windows, other.service_s):
            windows = _common(self.windows, other.windows)
            if deadline is not None:  # a longer service must begin earlier
                windows = _common(windows, (Window(0, deadline - service_s),))
        return type(self)((*self.orders, *other.orders), self.demand + other.demand, service_s, windows, deadline)

    @property
    def is_narrowed(self) -> bool:
        """Whether one of its orders alone would leave a robot more time."""
        return any((order.windows, order.service_s) != (self.windows, self.service_s) for order in self.orders)

    def skip_price(self, default: float | None) -> float | None:
        """Return the sum of the orders' own prices, with `default` once for all the others; None if none has one."""
        prices = [order.skip_price for order in self.orders if order.skip_price is not None]
        if not prices:
            return None
        if len(prices) < len(self.orders) and default is not None:
            prices.append(default)
        return sum(map(cents, prices)) / 100


@dataclass(frozen=True)
class VisitRules:
    """What a visit must keep to.

    Attributes
    ----------
    hours
        When robots may be out.
    deadlines
        By the id of the order.
    all_have_a_courier
        Whether there is a price for the orders that have none of their own.
    """

    capacity: int
    hours: tuple[int, int]
    deadlines: Mapping[str, int]
    all_have_a_courier: bool

    def pack(self, orders: Sequence[Customer], apart: Set[str]) -> tuple[list[Visit], list[str]]:
        """Return visits by first fit, the heaviest order first, and why they are not one. Rows' order plays no part.

        The orders whose ids are `apart` come last, each in a visit of its own.
        """
        visits: list[Visit] = []
        obstacles: dict[str, None] = {}
        for order in sorted(orders, key=lambda order: (order.id in apart, -order.demand, order.id)):
            alone = Visit.of(order, self.deadlines.get(order.id))
            if order.id in apart:
                obstacles["no robot could meet the times of one visit"] = None
                visits.append(alone)
                continue
            for position, visit in enumerate(visits):
                if (obstacle := self._obstacle(visit, alone)) is None:
                    visits[position] = visit.joined(alone)
                    break
                obstacles[obstacle] = None
            else:
                visits.append(alone)
        return visits, list(obstacles)

    def _obstacle(self, visit: Visit, other: Visit) -> str | None:
        if visit.demand + other.demand > self.capacity:
            return "together they are over the capacity"
        lacks_price = {each.orders[0].skip_price is None for each in (visit, other)}
        if len(lacks_price) > 1 and not self.all_have_a_courier:
            return "only some of them may go by courier"
        windows = visit.joined(other).windows
        if windows is None or windows == visit.windows == other.windows:
            return None
        if len(windows) > MAX_WINDOWS:
            return f"one visit would have over {MAX_WINDOWS} windows"
        start, end = self.hours
        is_open = any(opens <= end and start <= closes for opens, closes in windows)
        return None if is_open else "they have no time of the robots' day in common"


def _common(some: tuple[Window, ...] | None, others: tuple[Window, ...] | None) -> tuple[Window, ...] | None:
    if some is None and others is None:
        return None
    some, others = (_ALWAYS if windows is None else windows for windows in (some, others))
    spans = merged_spans((max(a, c), min(b, d)) for a, b in some for c, d in others)
    return tuple(Window(*span) for span in spans)
