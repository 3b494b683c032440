"""From a sheet of orders to a sheet of visits: whose orders belong together, the visits' ids, and the account."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from instances.city.positions import spelling
from instances.city.settings import CitySettings
from instances.city.trips import unused
from instances.city.visits import Visit, VisitRules
from instances.formats.customers import CustomerSheet
from instances.problem.limits import MAX_PRICE
from instances.problem.records import Customer
from instances.problem.validation import counted, listed
from instances.runtime.errors import InputError


class _Recipient(NamedTuple):
    """What the orders of one visit have in common. Where a customer has a number, the name plays no part."""

    address: str
    number: str
    name: str
    position: str


class OrderGrouping:
    """The orders of a sheet by recipient, and the visits that they were last put into."""

    def __init__(self, sheet: CustomerSheet, settings: CitySettings) -> None:
        self._sheet, self._default_price = sheet, settings.skip_price
        self._rules = VisitRules(sheet.capacity, settings.hours, sheet.deadlines, settings.skip_price is not None)
        self._orders: dict[_Recipient, list[Customer]] = defaultdict(list)
        for order in sheet.customers:
            number = sheet.customer_numbers.get(order.id, "")
            name = "" if number else spelling(order.name or "")
            position = f"{order.lat:.10g},{order.lon:.10g}"
            self._orders[_Recipient(_address(order), number, name, position)].append(order)
        self._ids = _stable_ids(self._orders)
        self._apart: set[str] = set()
        self._visits: dict[str, Visit] = {}
        self._split: dict[str, list[str]] = {}  # by what kept them apart, the recipients with several visits

    @property
    def ids(self) -> set[str]:
        """The id of each recipient's first visit."""
        return set(self._ids.values())

    def visits(self, taken: set[str]) -> CustomerSheet:
        """Return a sheet with a customer for each visit. A recipient's further visits get ids that are not `taken`."""
        self._visits, self._split, taken = {}, defaultdict(list), set(taken)
        for recipient, orders in self._orders.items():
            first_id = self._ids[recipient]
            visits, obstacles = self._rules.pack(orders, self._apart)
            for number, visit in enumerate(visits, 1):
                self._visits[first_id if number == 1 else unused(f"{first_id}/{number}", taken)] = visit
            if len(visits) > 1:
                self._split[", or ".join(sorted(obstacles))].append(first_id)
        closed = self._sheet.never_open
        firsts = {name: visit.orders[0].id for name, visit in self._visits.items()}
        return dataclasses.replace(
            self._sheet,
            customers=[self._customer(name, visit) for name, visit in self._visits.items()],
            never_open={name: closed[first] for name, first in firsts.items() if first in closed},
        )

    def orders_narrowed_in(self, visit_ids: Collection[str]) -> CustomerSheet:
        """Return a sheet of the orders of these visits, but only where grouping has made their times harder to meet."""
        narrowed = [self._visits[name] for name in visit_ids if self._visits[name].is_narrowed]
        orders = [order for visit in narrowed for order in visit.orders]
        return dataclasses.replace(self._sheet, customers=orders, never_open={})

    def set_apart(self, suspects: CustomerSheet, unreachable: Collection[str]) -> bool:
        """Break up the visits that keep a reachable order from its delivery, and return whether there were any.

        Their unreachable orders get visits of their own. If they have none, all their orders do.
        """
        suspect_ids, before = {order.id for order in suspects.customers}, len(self._apart)
        for visit in self._visits.values():
            ids = {order.id for order in visit.orders} & suspect_ids
            if ids.difference(unreachable):
                self._apart |= ids.intersection(unreachable) or ids
        return len(self._apart) > before

    def phrases(self) -> list[str]:
        """Return what was grouped, for the account."""
        shared = [visit for visit in self._visits.values() if len(visit.orders) > 1]
        total = f"{counted(len(self._sheet.customers), 'order')} in {counted(len(self._visits), 'visit')}"
        if not shared:
            return [f"{total}: no two orders could be grouped"]
        grouped = counted(sum(len(visit.orders) for visit in shared), "order")
        rule = "each takes the longest service time of its orders, and the times that all of them allow"
        if self._sheet.price_columns:
            rule += "; their courier's prices add up"
        return [
            f"{total}, which count as customers, before any is dropped",
            f"{grouped} share {counted(len(shared), 'visit')}: {rule}",
        ]

    def warnings(self) -> list[str]:
        """Return what was not grouped, and why."""
        warnings = [
            f"gave {counted(len(ids), 'customer')} several visits for their orders, as {obstacle}: {listed(ids)}"
            for obstacle, ids in self._split.items()
        ]
        at_address: dict[str, list[_Recipient]] = defaultdict(list)
        for recipient in self._orders:
            at_address[recipient.address or recipient.position].append(recipient)
        kept_apart: dict[str, list[str]] = defaultdict(list)
        for first, *others in at_address.values():
            if others:
                is_one_place = all(other.position == first.position for other in others)
                cause = "they are for different customers" if is_one_place else "their positions differ"
                kept_apart[cause].append(self._orders[first][0].address or first.position)
        return warnings + [
            f"did not group all the orders at {listed(addresses)}, as {cause}"
            for cause, addresses in kept_apart.items()
        ]

    def _customer(self, name: str, visit: Visit) -> Customer:
        order_ids = tuple(sorted(order.id for order in visit.orders))
        price = visit.skip_price(self._default_price)
        if price is not None and price > MAX_PRICE:
            raise InputError(f"the courier's prices of {listed(order_ids)} add up to over the limit of {MAX_PRICE:,}")
        own = {"demand": visit.demand, "service_s": visit.service_s, "windows": visit.windows, "skip_price": price}
        return visit.orders[0].model_copy(update={"id": name, "order_ids": order_ids, **own})


def _address(order: Customer) -> str:
    return spelling(order.address or "")


def _stable_ids(orders: dict[_Recipient, list[Customer]]) -> dict[_Recipient, str]:
    """Name each recipient by what stays the same from day to day, with as much of it as tells them from the others."""
    labels = {recipient: _labels(recipient, theirs) for recipient, theirs in orders.items()}
    ids = {recipient: parts[0] for recipient, parts in labels.items()}
    for length in range(2, max(map(len, labels.values())) + 1):
        uses = Counter(ids.values())
        ids |= {recipient: ", ".join(labels[recipient][:length]) for recipient, name in ids.items() if uses[name] > 1}
    taken: set[str] = set()
    return {recipient: unused(ids[recipient], taken) for recipient in sorted(ids)}


def _labels(recipient: _Recipient, orders: Sequence[Customer]) -> list[str]:
    first = min(orders, key=lambda order: order.id)
    known = [" ".join(label.split()) for label in (recipient.number, first.address, first.name) if label]
    return [*dict.fromkeys(known or [first.id]), recipient.position]
