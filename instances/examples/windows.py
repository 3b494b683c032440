"""Time windows for generated customers."""

import random
from typing import Literal

from instances.problem.records import Window

WindowKind = Literal["none", "hours", "slots", "mixed"]

_QUARTER_HOUR_S = 900
_SHORT_DAY_S = 4 * 3600  # in a shorter day, times fall on minutes and not on quarters of an hour


def draw_windows(kind: WindowKind, day: Window, slot_s: int, rng: random.Random) -> tuple[Window, ...]:
    """Return one customer's windows. Under "mixed", half have opening hours and half a slot."""
    length = day.closes - day.opens
    step = _QUARTER_HOUR_S if length >= _SHORT_DAY_S else 60

    def between(first_share: float, last_share: float) -> int:
        return min(day.opens + step * round(rng.uniform(first_share, last_share) * length / step), day.closes)

    if kind == "slots" or (kind == "mixed" and rng.random() < 0.5):
        opens = day.opens + step * rng.randint(0, max(0, length - slot_s) // step)
        return (Window(opens, opens + slot_s),)
    opens, closes = between(0, 0.2), between(0.75, 1)
    if rng.random() < 0.5:
        return (Window(opens, closes),)
    return Window(opens, between(0.35, 0.45)), Window(between(0.5, 0.6), closes)
