"""The prizes and fixed costs of a VRPLIB file, as prices.

PyVRP scales and rounds them as it does distances, and minimises distance + fixed costs + the prizes not collected. A
whole unit of that sum is a cent here: a metre costs one, so that a kilometre costs 10.00, and no total is rounded.
"""

import numpy as np

from instances.formats.rounding import Rounding
from instances.formats.vrplib_entries import Entries
from instances.problem.limits import MAX_PRICE
from instances.runtime.errors import InputError

PRIZE_SECTION = "PRIZE_SECTION"
KM_PRICE = 10  # at a cent a metre


def price_of(amount: float, rounding: Rounding | None, place: str) -> float:
    """Return an amount in the file's units as a price."""
    if amount < 0:
        raise InputError(f"{place}: must be 0 or more, not {amount:g}")
    whole = float(rounding(np.array(amount))) if rounding else amount
    if whole > 100 * MAX_PRICE:
        raise InputError(f"{place}: {amount:g} makes more than the limit of {100 * MAX_PRICE:,} cents")
    if not whole.is_integer():
        raise InputError(f"{place}: must be a whole number, not {amount:g}; say how to round, as with --round exact")
    return whole / 100


def read_skip_prices(entries: Entries, order: list[int], depots: int, rounding: Rounding | None) -> list[float | None]:
    """Return the prize that is lost by skipping each customer. One with a prize of 0 must be served, as in PyVRP."""
    if PRIZE_SECTION not in entries:
        return [None] * (len(order) - depots)
    prizes = entries.by_node(PRIZE_SECTION, len(order), 1)[:, 0].tolist()
    places = entries.places_of_nodes(PRIZE_SECTION)
    prices = []
    for position, node in enumerate(order):
        prize, place = prizes[node], places[node]
        price = price_of(prize, rounding, place)
        if prize and position < depots:
            raise InputError(f"{place}: the depot has a prize")
        if prize and not price:
            cause = f"the prize {prize:g} is rounded to 0, which would mean that the customer must be served"
            raise InputError(f"{place}: {cause}; use a finer --round, or a smaller unit")
        prices.append(price or None)
    return prices[depots:]


def money_note(rounding: Rounding | None, cost_of_distance: int) -> str:
    """Return the sentences that say what a cent is."""
    scale = rounding.scale if rounding else 1
    unit = "a unit of the file's costs" if scale == 1 else f"1/{scale:,} of a unit of the file's costs"
    return (
        f"The objective is money, in which a cent is {unit}. A plan costs its distance, at"
        f" {KM_PRICE * cost_of_distance:,.2f} a kilometre, the fixed costs of its vehicles, and the prizes that it does"
        " not collect. A customer without a prize must be served."
    )
