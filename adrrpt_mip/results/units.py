"""How a cost is named and written in each unit. A name that ends in `_s` never holds money."""

from instances.problem.cost_model import Unit
from instances.problem.model import Objective


def unit_of(objective: Objective) -> Unit:
    """Return what an objective counts."""
    return "cent" if objective == "money" else "s"


def key_in(unit: Unit, stem: str) -> str:
    """Return the name of a key or a column that holds a cost, such as `cost_s` or `cost_cents`."""
    return f"{stem}_s" if unit == "s" else f"{stem}_cents"


def currency(cents: float) -> str:
    """Return cents as currency: with two decimals, or with four where there is a part of a cent."""
    return f"{cents / 100:.2f}" if cents == round(cents) else f"{cents / 100:.4f}"


def with_unit(cost: float, unit: Unit, digits: int = 0) -> str:
    """Return a cost as "90 s" or "90 cents"."""
    return f"{cost:.{digits}f} {'s' if unit == 's' else 'cents'}"
