"""An instance small enough to solve on paper. A metre takes a second.

The robot walks to the pier, takes the ferry across by way of the buoy, serves `a` and `b`, and takes the ferry back:
1080 s in motion, 1700 s in all and 600 m walked. Walking from the depot to `a` is beyond its range.
"""

from instances.problem.clock import parse_clock
from instances.problem.model import Instance
from instances.problem.plan import Ride, Route, Serve, Walk

TRAVEL_S, DURATION_S = 1080, 1700
WALKS = [("depot", "pier", 100), ("quay", "a", 200), ("a", "b", 50), ("b", "quay", 150), ("depot", "a", 5000)]


def harbour_data():
    return {
        "format": "adrrpt-instance",
        "version": 1,
        "name": "harbour",
        "start": "08:00",
        "end": "12:00",
        "speed_kmh": 3.6,
        "boarding_s": 30,
        "depots": [{"id": "depot"}],
        "stops": [{"id": "pier"}, {"id": "buoy"}, {"id": "quay", "name": "Città"}],
        "customers": [{"id": "a", "demand": 2, "service_s": 60}, {"id": "b", "demand": 3, "service_s": 60}],
        "fleet": [{"id": "robot", "depot": "depot", "capacity": 5, "range_m": 1000}],
        "trips": [
            {
                "id": "out",
                "calls": [["pier", "08:10", "08:10"], ["buoy", "08:12", "08:13"], ["quay", "08:15", "08:15"]],
                "repeat": {"every_s": 600, "until": "09:00"},
            },
            {
                "id": "back",
                "calls": [["quay", "08:20", "08:20", "board-only"], ["pier", "08:24", "08:24"]],
                "repeat": {"every_s": 600, "until": "09:30"},
            },
        ],
        "walking": {"pairs_m": [[*ends, metres] for a, b, metres in WALKS for ends in ((a, b), (b, a))]},
    }


def harbour(**changes):
    return Instance(**harbour_data()).replace(**changes)


def step(kind, *fields):
    return kind(*fields[:-2], *map(parse_clock, fields[-2:]))


ROUTE = Route(
    "robot",
    (
        step(Walk, "depot", "pier", "08:07:50", "08:09:30"),
        step(Ride, "out", "pier", "quay", "08:10", "08:15"),
        step(Walk, "quay", "a", "08:15:30", "08:18:50"),
        step(Serve, "a", "08:18:50", "08:19:50"),
        step(Walk, "a", "b", "08:19:50", "08:20:40"),
        step(Serve, "b", "08:20:40", "08:21:40"),
        step(Walk, "b", "quay", "08:21:40", "08:24:10"),
        step(Ride, "back", "quay", "pier", "08:30", "08:34"),
        step(Walk, "pier", "depot", "08:34:30", "08:36:10"),
    ),
)


def with_windows(instance=None, /, **windows):
    """An instance, by default the harbour, with windows for the customers so named."""
    instance = instance or harbour()
    return instance.replace(customers=[{**dict(each), "windows": windows.get(each.id)} for each in instance.customers])
