"""A result as DataFrames."""

import pandas as pd

from adrrpt_mip.results.fields import ResultFields, TracePoint
from instances.problem.plan import Ride, Serve


def routes_frame(result: ResultFields) -> pd.DataFrame:
    """Return a row for each route, numbered from 1. `wait_s` is all its time between steps, boarding included."""
    rows = []
    for i, route in enumerate(result.routes):
        row = {"route": i + 1, "fleet": route.fleet, "customers": route.customers}
        row |= {"start_s": route.steps[0].start, "end_s": route.steps[-1].end}
        row["rides"] = sum(isinstance(step, Ride) for step in route.steps)
        row["wait_s"] = route.steps[-1].end - route.steps[0].start - sum(step.end - step.start for step in route.steps)
        if result.figures:
            row |= {key: getattr(result.figures[i], key) for key in ("travel_s", "duration_s", "load", "metres")}
        rows.append(row)
    columns = ["route", "fleet", "customers", "start_s", "end_s", "travel_s", "duration_s", "load", "metres", "rides"]
    return pd.DataFrame(rows, columns=[*columns, "wait_s"])


def steps_frame(result: ResultFields) -> pd.DataFrame:
    """Return a row for each step. `wait_s` is the time since the step before, boarding included."""
    rows = []
    for i, route in enumerate(result.routes):
        for k, step in enumerate(route.steps):
            ends = (step.at, step.at) if isinstance(step, Serve) else (step.origin, step.destination)
            what = (type(step).__name__.lower(), *ends, step.trip if isinstance(step, Ride) else None)
            wait = step.start - route.steps[k - 1].end if k else 0
            metres = result.figures[i].step_metres[k] if result.figures else None
            rows.append((i + 1, route.fleet, *what, step.start, step.end, wait, metres))
    columns = ["route", "fleet", "do", "origin", "destination", "trip", "start_s", "end_s", "wait_s", "metres"]
    return pd.DataFrame(rows, columns=columns)


def trace_frame(result: ResultFields) -> pd.DataFrame:
    """Return the trace, with NaN for a bound that did not exist yet."""
    frame = pd.DataFrame(list(result.trace), columns=list(TracePoint._fields))
    return frame.astype({"time_s": float, "cost_s": float, "bound_s": float})


def root_frame(result: ResultFields) -> pd.DataFrame:
    """Return the support of the root's fractional solution."""
    columns = ["fleet", "origin", "destination", "cost_s", "metres", "value"]
    return pd.DataFrame(result.statistics.get("root_solution", []), columns=columns)
