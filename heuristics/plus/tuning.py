"""The constants of drp-plus. None is the user's to set."""

from dataclasses import dataclass


@dataclass
class Tuning:
    """Temperatures are in units of the mean cost from a customer to its nearest few."""

    hot: float = 0.7
    cold: float = 0.015
    mean_removed: float = 10
    longest_string: float = 10
    blink: float = 0.01
    breadth: int = 20
    wide_chance: float = 0.05
    exchange_chance: float = 0.1
    broken_share: float = 0.3  # of the steps, that may end with a given rule broken
    timed_from: float = 0.6  # the part of a round after which a small misfit of the links is worth true costs
    poor_links: float = 0.06  # the misfit above which true costs are used throughout, and for some insertions
    careful_chance: float = 0.2
    longest_round: int = 3000  # steps a customer
    columns: int = 40  # a customer, taken from each round


TUNING = Tuning()
