"""Where a bound came from, in words."""

from collections.abc import Sequence

from adrrpt_mip.results.fields import AnyTracePoint

# Both by what the trace calls them.
_SEARCHES = {name: name for name in ("routes", "two-index", "three-index", "time-expanded")}
_SEARCHES["as printed"] = "printed model's"
_OTHER_PROOFS = {
    "relaxation": "two-index relaxation",
    "cheapest legs": "cheapest legs",
    "simple": "simple bound",
    "empty": "no customers",
}


def describe_source(source: str, nodes: int) -> str:
    """Return the words for a source of the trace, which proved a bound when its search had begun so many nodes."""
    if source in _SEARCHES:
        return f"{_SEARCHES[source]} {'root' if nodes <= 1 else 'tree'}"
    return _OTHER_PROOFS.get(source, source)


def source_in_trace(trace: Sequence[AnyTracePoint], bound: int | None) -> str | None:
    """Return what first reached a bound, for a file that does not say. A trace does not tell root from tree."""
    first = next((point.source for point in trace if bound is not None and point.bound == bound), "")
    return _SEARCHES[first].removesuffix("'s") if first in _SEARCHES else _OTHER_PROOFS.get(first)
