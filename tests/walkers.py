"""Instances on foot whose times can be worked out on paper."""

from instances.problem.model import Instance


def on_foot(*windows, robots=None):
    """One customer for each list of windows, in seconds from the start. Every walk takes 100 s, and service no time."""
    places = range(len(windows) + 1)
    return Instance(
        name="on foot",
        start=0,
        end=3600,
        speed_kmh=3.6,
        depots=[{"id": "depot"}],
        customers=[{"id": f"c{k}", "demand": 0, "windows": own} for k, own in enumerate(windows)],
        fleet=[{"id": "robot", "depot": "depot", "capacity": 1, "count": robots}],
        walking={"matrix_m": [[100 * (a != b) for b in places] for a in places]},
    )
