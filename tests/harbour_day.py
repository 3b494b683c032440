"""The harbour in money: one robot makes two trips, and a courier takes a customer whom no walk reaches."""

import functools

import adrrpt_mip as ad
from tests.harbour import harbour, harbour_data

COURIERS_CUSTOMER = "=<b>far</b>"
# Each route is out for 1700 s and rides twice. They walk 600 m and 500 m.
BILL_CENTS = {"robots": 500, "hours": 737 * 3400 / 3600, "kilometres": 43 * 1.1, "rides": 200, "couriers": 401}
COST_CENTS = 1845


def harbour_day(**changes):
    plain = harbour()
    return plain.replace(
        objective="money",
        walking=harbour_data()["walking"],
        prices={"hour": 7.37, "km": 0.43, "ride": 0.5},
        customers=[*plain.customers, {"id": COURIERS_CUSTOMER, "demand": 1, "skip_price": 4.01}],
        fleet=[{**dict(plain.fleet[0]), "capacity": 3, "count": 1, "price": 5, "turnaround_s": 60}],
    ).replace(**changes)


@functools.cache
def solved_day():
    return ad.solve(harbour_day())


def for_couriers_alone():
    """An instance whose best plan skips everyone."""
    day = harbour_day()
    return day.replace(customers=[{**dict(each), "skip_price": 0.25} for each in day.customers])
