"""All that a search for journeys reads: the rules, the rates, the timetable and the walks of an instance."""

from typing import NamedTuple

from instances.problem.cost_model import Rates
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from instances.transit.rules import Rules, rules_of
from instances.transit.timetable import Timetable, build_timetable
from instances.transit.walks import Walks, build_walks


class Transit(NamedTuple):
    """The ways to get about, before any journey is worked out."""

    rules: Rules
    rates: Rates
    timetable: Timetable
    walks: Walks


def build_transit(instance: Instance, rates: Rates, budget: Budget) -> Transit:
    """Return the transit of an instance. Raises OutOfBudgetError."""
    rules, timetable = rules_of(instance), build_timetable(instance)
    return Transit(rules, rates, timetable, build_walks(instance, rules, timetable.stops, budget))
