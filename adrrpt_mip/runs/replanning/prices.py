"""The prices of change: as the user gives them, and in the solvers' unit."""

import math
from typing import NamedTuple

from adrrpt_mip.runs.run import Run
from instances.problem.cost_model import PARTS_A_CENT
from instances.problem.model import Instance
from instances.problem.validation import Price, Record, Seconds, cents
from instances.runtime.errors import InputError

_DEFAULT_S = 300  # a change must save what so many seconds of a robot cost
_MOST_COST = 2**36  # twice this for each of the most customers is below a cutoff that cuts nothing


class _Given(Record):
    move_price: Price | None
    shift_price: Price | None
    tolerance_s: Seconds


class ChangePrices(NamedTuple):
    """What a customer costs who changes robot, and one whose time shifts by more than the tolerance.

    The prices are in seconds or in the currency, and the costs in the solvers' unit.
    """

    move_price: float
    shift_price: float
    tolerance_s: int
    move_cost: int
    shift_cost: int


def read_prices(run: Run, move_price: float | None, shift_price: float | None, tolerance_s: int) -> ChangePrices:
    """Validate the prices, of which None means the default."""
    given = _Given(move_price=move_price, shift_price=shift_price, tolerance_s=tolerance_s)
    move_cost = _cost(run, "move_price", given.move_price)
    shift_cost = _cost(run, "shift_price", given.shift_price)
    return ChangePrices(_price(run, move_cost), _price(run, shift_cost), given.tolerance_s, move_cost, shift_cost)


def _default_in_money(instance: Instance) -> float:
    """Return what the default's seconds cost on foot, with their share of the dearest robot's day; a cent at least."""
    robot_price = max(fleet.price for fleet in instance.fleet)
    walking_an_hour = instance.prices.hour + instance.prices.km * instance.metres_per_hour / 1000
    of_the_day = min(1, _DEFAULT_S / max(1, instance.end - instance.start))
    return max(0.01, round(walking_an_hour * _DEFAULT_S / 3600 + robot_price * of_the_day, 2))


def _cost(run: Run, argument: str, price: float | None) -> int:
    if run.rates.unit == "s":
        if price is not None and price != int(price):
            raise InputError(f"{argument}: under {run.objective} it is in whole seconds, so it cannot be {price:g}")
        return _DEFAULT_S if price is None else int(price)
    parts = cents(_default_in_money(run.instance) if price is None else price) * PARTS_A_CENT
    cost = -(-parts // run.rates.parts_a_unit)
    if price is None:
        return min(cost, _MOST_COST)
    if cost > _MOST_COST:
        most = math.floor(_price(run, _MOST_COST))
        raise InputError(f"{argument}: {price:,.2f} is over the {most:,} that can be counted exactly at these prices")
    if parts % run.rates.parts_a_unit:
        run.context.log.notes.append(
            f"The {argument} of {price:.2f} counts as {_price(run, cost):g}, because all of this instance's costs are"
            f" multiples of {_price(run, 1):g}."
        )
    return cost


def _price(run: Run, cost: int) -> float:
    return cost if run.rates.unit == "s" else run.rates.unrounded(cost) / 100
