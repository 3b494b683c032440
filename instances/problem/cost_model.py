"""The cost model: an objective is a set of rates, and no solver asks which objective it is.

A route costs

    per_second_out * (seconds from leaving the depot until back) + path cost,
    path cost = per_second_in_motion * (seconds in motion) + per_metre * (metres walked) + per_ride * (rides).

The *path cost* is the part that the walks and rides decide alone. It adds up step by step, and waiting does not
change it. A plan costs its routes, its robots and its skipped customers.

Costs are whole numbers. Their unit is a second or, under `money`, the largest amount that divides the price of a
second, of a metre and of everything else. Sums are then exact, and only a plan's total is rounded to cents.

The checker states each objective for itself, so that it can catch a fault in this file.
"""

import math
from typing import Literal, NamedTuple

from instances.problem.model import Instance, Objective
from instances.problem.validation import cents
from instances.runtime.errors import InputError
from instances.runtime.jit import Whole, formula

Unit = Literal["s", "cent"]

PARTS_A_CENT = 18_000  # the fewest in which both a second of an hour and a metre of a kilometre have a whole price
_MOST_LEG_COST = 2**30 - 2
_LEAST_RIDES = 12  # that a journey must be able to pay for within that
_MOST_PRICE_COST = 2**38  # of a robot or a skipped customer. Sums of so many as there are customers fit a double


class Rates(NamedTuple):
    """What an objective charges, in whole units of its cost. No rate is negative."""

    per_second_out: int = 0
    per_second_in_motion: int = 0
    per_metre: int = 0
    per_ride: int = 0
    parts_a_unit: int = 0  # the unit of cost, in PARTS_A_CENT. It is 0 where prices play no part
    most_path_cost: int = _MOST_LEG_COST  # a journey's path cost stops counting here, so that a leg fits 32 bits

    @property
    def unit(self) -> Unit:
        """The unit in which users see costs."""
        return "cent" if self.parts_a_unit else "s"

    def of_price(self, price: float) -> int:
        """Return what a robot or a skipped customer of this price costs."""
        return cents(price) * PARTS_A_CENT // self.parts_a_unit if self.parts_a_unit else 0

    def rounded(self, cost: int) -> int:
        """Return a plan's cost, or a bound on it, as users see it: in seconds, or rounded up to cents."""
        return -(-cost * self.parts_a_unit // PARTS_A_CENT) if self.parts_a_unit else cost

    def unrounded(self, cost: float) -> float:
        """Return any amount of cost in seconds or cents."""
        return cost * self.parts_a_unit / PARTS_A_CENT if self.parts_a_unit else cost

    def least_rounding_to(self, cost: int) -> int:
        """Return the least cost that users cannot tell from this one. Only a plan below it is better."""
        if not self.parts_a_unit:
            return cost
        return max(0, (self.rounded(cost) - 1) * PARTS_A_CENT // self.parts_a_unit + 1)

    def in_words(self, cost: int) -> str:
        """Return a plan's cost with its unit, for a message."""
        return f"{self.rounded(cost)} {'cents' if self.parts_a_unit else 's'}"

    @property
    def cheaper_is_quicker(self) -> bool:
        """Whether only one kind of second is charged. A walk that is no dearer than a ride is then no slower."""
        return not (self.per_metre or self.per_ride) and bool(self.per_second_out) != bool(self.per_second_in_motion)


_RATES: dict[Objective, Rates] = {
    "travel": Rates(per_second_in_motion=1),
    "duration": Rates(per_second_out=1),
}


def rates_of(instance: Instance, objective: Objective | None = None) -> Rates:
    """Return the rates of an objective, by default the instance's own. Raises InputError if prices are over a limit."""
    objective = objective or instance.objective
    return _money_rates(instance) if objective == "money" else _RATES[objective]


def _money_rates(instance: Instance) -> Rates:
    prices = instance.prices
    per_second = cents(prices.hour) * PARTS_A_CENT // 3600
    per_metre = cents(prices.km) * PARTS_A_CENT // 1000
    per_ride = cents(prices.ride) * PARTS_A_CENT
    fixed = {f"fleet[{k}]: price": fleet.price for k, fleet in enumerate(instance.fleet)}
    fixed |= {f"customers[{k}]: skip_price": each.skip_price or 0 for k, each in enumerate(instance.customers)}
    unit = math.gcd(per_second, per_metre, per_ride, *(cents(price) * PARTS_A_CENT for price in fixed.values()))
    unit = unit or PARTS_A_CENT
    rates = Rates(per_second // unit, 0, per_metre // unit, per_ride // unit, parts_a_unit=unit)

    remedy = "rounder prices by the hour and the kilometre raise that limit"
    place = max(fixed, key=fixed.__getitem__)
    if rates.of_price(fixed[place]) > _MOST_PRICE_COST:
        most = rates.unrounded(_MOST_PRICE_COST) / 100
        raise InputError(f"{place}: {fixed[place]:,.2f} is over the {most:,.0f} that can be counted exactly; {remedy}")

    day_s = instance.end - instance.start
    metres = day_s * instance.metres_per_hour // 3600
    metres = min(metres, max(metres if fleet.range_m is None else fleet.range_m for fleet in instance.fleet))
    of_the_day, of_a_walk = rates.per_second_out * day_s, rates.per_metre * metres
    dearest = of_the_day + 2 * of_a_walk + _LEAST_RIDES * rates.per_ride
    if dearest > _MOST_LEG_COST:
        cost, most = rates.unrounded(dearest) / 100, rates.unrounded(_MOST_LEG_COST) / 100
        raise InputError(
            f"prices: a leg that lasts all day could cost {cost:,.0f}, over the {most:,.0f} that can be counted"
            f" exactly; {remedy}"
        )
    return rates._replace(most_path_cost=_MOST_LEG_COST - of_the_day - of_a_walk)


@formula
def path_cost(rates: Rates, seconds_in_motion: Whole, metres: Whole, rides: Whole) -> Whole:
    """Return the path cost of some walks and rides."""
    return rates.per_second_in_motion * seconds_in_motion + rates.per_metre * metres + rates.per_ride * rides


@formula
def total_cost(rates: Rates, seconds_out: Whole, of_the_path: Whole) -> Whole:
    """Return the cost of a route, or of a part of one, from the seconds that pass on it and its path cost."""
    return rates.per_second_out * seconds_out + of_the_path
