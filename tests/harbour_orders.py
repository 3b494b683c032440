"""The harbour's day as an import gives it: with a date, names, addresses, order numbers, weights and one left out."""

import functools

import adrrpt_mip as ad
from tests.harbour import harbour_data
from tests.harbour_day import COURIERS_CUSTOMER, harbour_day

NOTE = "The import ignored the column 'Totes'."
LEFT_OUT = {"id": "0099", "name": "Island", "address": "Skerry 1", "demand": 51, "order_ids": ["004199"]}

_CUSTOMERS = {
    "a": {"name": "Anchor Inn", "address": "Quay 1", "order_ids": ["004101", "004102"]},
    "b": {"windows": [("08:40", "09:00"), ("11:00", "11:30")], "order_ids": ["004103"]},
    COURIERS_CUSTOMER: {"name": "Far, far away", "address": "Moor 9", "order_ids": ["004104"]},
}
_TRIPS = {"out": {"line": "F1", "mode": "ferry"}, "back": {"line": "F2", "headsign": "Old Town"}}


def harbour_orders(**changes):
    day = harbour_day()
    position = {place.id: {"lat": 60 + k / 100, "lon": -k / 100} for k, place in enumerate(day.places)}
    depots, stops, customers = (
        [dict(place) | position[place.id] | _CUSTOMERS.get(place.id, {}) for place in places]
        for places in (day.depots, day.stops, day.customers)
    )
    return day.replace(
        date="2024-05-15",
        load_unit={"name": "kg", "decimals": 1},
        notes=[NOTE],
        depots=depots,
        stops=stops,
        customers=customers,
        walking=harbour_data()["walking"],
        trips=[trip | _TRIPS[trip["id"]] for trip in harbour_data()["trips"]],
        unreachable=[
            {"customer": LEFT_OUT, "reason": "no ferry calls there"},
            {"customer": customers[2], "reason": "no walk leads there"},
        ],
    ).replace(**changes)


@functools.cache
def solved_orders():
    return ad.solve(harbour_orders())
