"""When costs over links can stand in for true costs, which take many times longer to work out."""

from heuristics.plus import tuning


class Guidance:
    """Watches how far the costs over links of good tours are from their true costs."""

    def __init__(self, links_are_typical: bool = False) -> None:
        self._timed_from = tuning.TYPICAL_TIMED_FROM if links_are_typical else tuning.TIMED_FROM
        self._error = 0.0  # the latest difference between the two, as a share of the true cost
        self._undrivable_finds = 0
        self._rounds_of_distrust = 0

    def begin_round(self) -> None:
        """Let a round pass, after which the links may be trusted again."""
        self._rounds_of_distrust = max(0, self._rounds_of_distrust - 1)

    def observe(self, link_cost: int, true_cost: int | None, prices: int = 0) -> None:
        """Learn from some tours. Each time that they cannot be driven, the links are distrusted for twice as long.

        Both costs have the `prices` of robots and couriers, which links cannot miss.
        """
        if true_cost is None:
            self._undrivable_finds += 1
            self._rounds_of_distrust = 2**self._undrivable_finds
        else:
            self._error = abs(true_cost - link_cost) / max(true_cost - prices, 1)

    @property
    def links_mislead(self) -> bool:
        """Whether the links are so far off that true costs should judge every step, and some insertions too."""
        return self._rounds_of_distrust > 0 or self._error > tuning.LARGE_ERROR

    def needs_true_costs(self, round_share: float) -> bool:
        """Return whether steps need true costs at this share of a round. While it is hot, a small error is noise."""
        return self.links_mislead or (self._error > 0 and round_share >= self._timed_from)
