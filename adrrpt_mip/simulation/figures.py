"""The figures that a simulation gives. Times are seconds after midnight, and intervals have 95% confidence."""

from instances.problem.validation import Record

# The shares that a simulation estimates: what each is called, and what it is a share of.
SHARES = {
    "in_window": ("Deliveries in their window", "deliveries"),
    "punctual": ("Deliveries at most {tolerance} behind plan", "deliveries"),
    "missed_connections": ("Missed connections", "connections"),
    "late_returns": ("Returns after the day's end", "routes"),
    "flat_batteries": ("Flat batteries", "routes"),
    "stranded": ("Left with no way on", "routes"),
}
# The quantiles of a day's cost, and what each is called.
COST_QUANTILES = {0.05: "A good day (5% quantile)", 0.5: "A usual day (median)", 0.95: "A bad day (95% quantile)"}


class Estimate(Record):
    """A value and its interval. An end is None if the days are too few to give it."""

    value: float
    low: float | None
    high: float | None


class Quantile(Estimate):
    """What a day costs at most, on the share `level` of the days."""

    level: float


class Share(Record):
    """A share and its interval. A day has `out_of` cases."""

    value: float
    low: float
    high: float
    out_of: int

    @property
    def a_day(self) -> float:
        """How many of a day's cases count, on average."""
        return self.value * self.out_of


class ConnectionFigures(Record):
    """One boarding of the plan. `route` counts from 1 in the result's order, and `ride` from 1 within the route.

    `missed` is the share of days on which the robot came for it in vain, or found that it had left. `missed_first`
    counts only the days on which the robot had caught the connection before it, and so shows where trouble begins.
    """

    route: int
    ride: int
    fleet: str
    robot: int
    stop: str
    stop_name: str
    line: str
    direction: str
    departure: int
    slack_s: int
    next_departure: int | None
    missed: float
    missed_first: Share


class DeliveryFigures(Record):
    """One delivery: when its service was to begin, when it began on half and on 95% of the days, and two shares."""

    customer: str
    name: str
    route: int
    planned: int
    median: int
    p95: int
    in_window: float
    punctual: float


class RouteFigures(Record):
    """One route: when it was to be back, when it was on half and on 95% of the days, and three shares."""

    route: int
    fleet: str
    robot: int
    planned: int
    median: int
    p95: int
    late_return: float
    flat_battery: float
    stranded: float
