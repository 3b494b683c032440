"""How the page writes times, lengths, money and shares."""

from collections.abc import Mapping


def span(seconds: int) -> str:
    """Return a length of time, rounded for reading."""
    minutes = round(seconds / 60)
    if minutes >= 60:
        return f"{minutes // 60:,} h {minutes % 60:02d} min"
    return f"{seconds} s" if seconds < 60 else f"{seconds / 60:.1f} min".replace(".0", "")


def exact_span(seconds: int) -> str:
    """Return a length of time to the second, as a slack must be."""
    parts = ((seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 s"


def distance(metres: int) -> str:
    """Return a length, rounded for reading."""
    return f"{metres} m" if metres < 1000 else f"{metres / 1000:,.1f} km"


def money(cents: float) -> str:
    """Return currency to the nearest cent."""
    return f"{round(cents) / 100:,.2f}"


def share(part: float, whole: float, digits: int = 3) -> str:
    """Return a percentage."""
    return f"{100 * part / (whole or 1):.{digits}f}%"


def within(times: tuple[int, int], axis: Mapping[str, int]) -> str:
    """Return the CSS that places a span of time on an axis, cut off at the axis's ends."""
    first, last = (min(max(time - axis["start"], 0), axis["seconds"]) for time in times)
    return f"left: {share(first, axis['seconds'])}; width: {share(last - first, axis['seconds'])}"
