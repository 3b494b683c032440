"""The account of the changes in a result: in full in its statistics, and in words in its notes."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from adrrpt_mip.results.result import Result
from adrrpt_mip.runs.replanning.changes import called, changes_in
from adrrpt_mip.runs.replanning.prices import ChangePrices
from adrrpt_mip.runs.replanning.yesterday import Yesterday
from adrrpt_mip.runs.run import Run
from instances.problem.gone import some_of
from instances.problem.validation import counted, shown

_MOST_NAMED = 20  # in one note, and the most routes that get a note

Entry = dict[str, Any]


def with_account(
    result: Result, run: Run, yesterday: Yesterday, prices: ChangePrices, iterations: int | None
) -> Result:
    """Return the result with the settings of `replan` and, if it has a plan, with what changed."""
    own = {key: getattr(prices, key) for key in ("move_price", "shift_price", "tolerance_s")}
    result = dataclasses.replace(result, settings={**result.settings, "replan": {**own, "iterations": iterations}})
    if result.cost is None:
        return result
    changes = changes_in(run, yesterday, result, prices.tolerance_s)
    notes = [*_Wording(run, yesterday, changes, prices).notes()]
    statistics = {**result.statistics, "changes": changes}
    return dataclasses.replace(result, notes=(*result.notes, *notes), statistics=statistics)


class _Wording:
    def __init__(self, run: Run, yesterday: Yesterday, changes: dict[str, Any], prices: ChangePrices) -> None:
        self._run, self._yesterday, self._changes, self._prices = run, yesterday, changes, prices
        fleets = {fleet.id for fleet in run.instance.fleet} | {robot.fleet for robot in yesterday.days}
        self._names_fleets = len(fleets) > 1

    def notes(self) -> Iterator[str]:
        """Yield the counts first, and then one note for each kind of change."""
        yield self._counts()
        yield self._prices_used()
        if (old := self._yesterday.result.objective) != self._run.objective:
            yield f"The old plan was made under {old}, and this one under {self._run.objective}."
        details: dict[str, tuple[str, Callable[[Entry], str]]] = {
            "cancelled": ("Cancelled", lambda _: ""),
            "out_of_reach": ("Left out of the instance as out of reach", lambda _: ""),
            "new": ("New", lambda each: f" {self._visit(each['new'])}"),
            "moved": ("Moved", lambda each: f" from {self._robot(each['old'])} to {self._robot(each['new'])}"),
            "retimed": ("Retimed", lambda each: f" from {_minute(each['old'])} to {_minute(each['new'])}"),
            "to_courier": ("Now with a courier", lambda _: ""),
            "from_courier": ("Back from a courier", lambda each: f" {self._visit(each['new'])}"),
        }
        for key, (heading, detail) in details.items():
            if entries := self._changes[key]:
                phrases = [called(each["id"], each["name"]) + detail(each) for each in entries]
                yield f"{heading} ({len(entries)}): {some_of(phrases, _MOST_NAMED)}."
        yield from self._robots_replaced()
        yield from self._routes_mended()

    def _counts(self) -> str:
        changes = self._changes
        if not changes["remaining"]:
            return (
                "The old plan has none of today's customers, so there was nothing to keep. Customers are matched by"
                " id: import both days with the same `--column id=TITLE`, or with `--group-orders`."
            )
        with_a_courier = f" A courier keeps {changes['kept_courier']:,}." if changes["kept_courier"] else ""
        return (
            f"Of {counted(changes['remaining'], 'remaining customer')}, {changes['kept_robot']:,} kept their robot,"
            f" {changes['kept_time']:,} their time to within {self._prices.tolerance_s} s,"
            f" and {changes['kept_robot_and_time']:,} both.{with_a_courier}"
        )

    def _prices_used(self) -> str:
        prices = self._prices.move_price, self._prices.shift_price
        move, shift = (f"{price} s" if self._run.rates.unit == "s" else f"{price:.2f}" for price in prices)
        return f"A move was priced at {move} and a shift in time at {shift}. Neither is in the cost."

    def _robots_replaced(self) -> Iterator[str]:
        pairs = Counter((self._robot(each["old"]), self._robot(each["new"])) for each in self._changes["handed_over"])
        phrases = [f"{counted(count, 'customer')} from {old} to {new}" for (old, new), count in pairs.items()]
        if phrases:
            yield f"Handed over together, because their robot has gone: {some_of(phrases, _MOST_NAMED)}."

    def _routes_mended(self) -> Iterator[str]:
        mended = self._changes["mended"]
        for each in mended[:_MOST_NAMED]:
            yield f"Old route {each['route']}, of {self._robot(each)}, was mended: {'; '.join(each['reasons'])}."
        if len(mended) > _MOST_NAMED:
            yield f"The result file lists {counted(len(mended) - _MOST_NAMED, 'more mended route')}."

    def _robot(self, visit: Entry) -> str:
        return f"robot {visit['robot']}" + (f" of {shown(visit['fleet'])}" if self._names_fleets else "")

    def _visit(self, visit: Entry | str) -> str:
        return "by courier" if isinstance(visit, str) else f"on {self._robot(visit)} at {_minute(visit)}"


def _minute(visit: Entry) -> str:
    return str(visit["time"]).rpartition(":")[0]
