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
    exchange_chance: float = 0.4
    broken_share: float = 0.3  # of the steps, that may end with a given rule broken
    timed_from: float = 0.6  # the part of a round after which a small misfit of the links is worth true costs
    poor_links: float = 0.06  # the misfit above which true costs are used throughout, and for some insertions
    careful_chance: float = 0.2
    first_steps: float = 20  # in the first round, times the customers to the power 1.5
    round_steps: float = 300  # a customer, in later rounds
    least_region: int = 40  # customers
    largest_region: int = 170
    least_district: int = 100
    largest_district: int = 200
    episode_steps: float = 800  # a customer of the district, before each set partitioning
    pivots: float = 0.04  # that set partitioning may take, for each of those steps
    pricings: int = 3
    short_tour: float = 3.5
    afresh: float = 0.6
    soft: float = 0.1
    by_walk: float = 0.75
    sightings: float = 0.03  # the routes added to the pool, for each of those steps
    columns: int = 40  # kept in the pool for each customer


TUNING = Tuning()
