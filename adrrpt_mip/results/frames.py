"""A result as DataFrames."""

import itertools

import pandas as pd

from adrrpt_mip.results.fields import TRACE_POINTS, ResultFields
from adrrpt_mip.results.robot_days import robot_days, robot_numbers
from adrrpt_mip.results.root_lp import (
    RootColumn,
    RootCut,
    RootDual,
    RootLp,
    caveats_in_words,
    recorded_root,
    why_no_root,
)
from adrrpt_mip.results.units import key_in
from instances.problem.cost_model import Unit
from instances.problem.plan import Ride, Serve, count_rides
from instances.runtime.errors import InputError


def routes_frame(result: ResultFields) -> pd.DataFrame:
    """Return a row for each route, numbered from 1. `wait_s` is all its time between steps, boarding included."""
    rows = []
    for i, route in enumerate(result.routes):
        row = {"route": i + 1, "fleet": route.fleet, "customers": route.customers}
        row |= {"start_s": route.steps[0].start, "end_s": route.steps[-1].end}
        row["rides"] = count_rides(route)
        row["wait_s"] = route.steps[-1].end - route.steps[0].start - sum(step.end - step.start for step in route.steps)
        if result.figures:
            row |= {key: getattr(result.figures[i], key) for key in ("travel_s", "duration_s", "load", "metres")}
        rows.append(row)
    columns = ["route", "fleet", "customers", "start_s", "end_s", "travel_s", "duration_s", "load", "metres", "rides"]
    frame = pd.DataFrame(rows, columns=[*columns, "wait_s"])
    return frame.assign(robot=pd.Series(robot_numbers(result.routes), dtype=int))


def robots_frame(result: ResultFields) -> pd.DataFrame:
    """Return a row for each robot that drives. `depot_s` is its time at the depot between its routes."""
    of_routes, rows = routes_frame(result).to_dict("records"), []
    sums = ["travel_s", "duration_s", "load", "metres", "rides", "wait_s"]
    for day in robot_days(result.routes):
        own = [of_routes[position] for position in day.routes]
        row = {"fleet": day.fleet, "robot": day.robot, "routes": tuple(route["route"] for route in own)}
        row["customers"] = tuple(name for route in own for name in route["customers"])
        row |= {"start_s": own[0]["start_s"], "end_s": own[-1]["end_s"]}
        row |= {key: sum(route[key] for route in own) for key in sums}
        row["depot_s"] = sum(later["start_s"] - earlier["end_s"] for earlier, later in itertools.pairwise(own))
        rows.append(row)
    return pd.DataFrame(rows, columns=["fleet", "robot", "routes", "customers", "start_s", "end_s", *sums, "depot_s"])


def steps_frame(result: ResultFields) -> pd.DataFrame:
    """Return a row for each step. `wait_s` is the time since the step before, boarding included."""
    rows, robots = [], robot_numbers(result.routes)
    for i, route in enumerate(result.routes):
        for k, step in enumerate(route.steps):
            ends = (step.at, step.at) if isinstance(step, Serve) else (step.origin, step.destination)
            what = (type(step).__name__.lower(), *ends, step.trip if isinstance(step, Ride) else None)
            wait = step.start - route.steps[k - 1].end if k else 0
            metres = result.figures[i].step_metres[k] if result.figures else None
            rows.append((i + 1, route.fleet, *what, step.start, step.end, wait, metres, robots[i]))
    columns = ["route", "fleet", "do", "origin", "destination", "trip", "start_s", "end_s", "wait_s", "metres"]
    return pd.DataFrame(rows, columns=[*columns, "robot"])


def trace_frame(result: ResultFields) -> pd.DataFrame:
    """Return the trace, with NaN for a bound that did not exist yet."""
    frame = pd.DataFrame(list(result.trace), columns=list(TRACE_POINTS[result.unit]._fields))
    return frame.astype({column: float for column in frame.columns if column != "source"})


def root_frame(result: ResultFields) -> pd.DataFrame:
    """Return the support of the root's fractional solution."""
    columns = ["fleet", "origin", "destination", key_in(result.unit, "cost"), "metres", "value"]
    frame = pd.DataFrame(result.statistics.get("root_solution", []), columns=columns)
    root = recorded_root(result)
    return frame if root is None else _of_root(frame, root, result.unit)


def cuts_frame(result: ResultFields) -> pd.DataFrame:
    """Return the cuts that have a dual in the root's LP."""
    root = _required_root(result, "root_cuts")
    frame = pd.DataFrame(list(root.cuts), columns=list(RootCut._fields))
    for column in ("customers", "path", "memory", "weights", "edges"):
        frame[column] = frame[column].map(tuple, na_action="ignore")
    return _of_root(
        frame.astype({"rhs": float, "dual": float, "robots": "Int64", "denominator": "Int64"}), root, result.unit
    )


def duals_frame(result: ResultFields) -> pd.DataFrame:
    """Return the duals of the root's LP. A cut's name is its place in `cuts_frame`."""
    root = _required_root(result, "root_duals")
    of_cuts = [("cut", str(place), cut.rhs, cut.dual) for place, cut in enumerate(root.cuts)]
    frame = pd.DataFrame([*root.duals, *of_cuts], columns=list(RootDual._fields))
    return _of_root(frame.astype({"rhs": float, "dual": float}), root, result.unit)


def columns_frame(result: ResultFields) -> pd.DataFrame:
    """Return the routes that have a positive value in the root's LP."""
    root = _required_root(result, "root_columns")
    if root.columns is None:
        raise InputError(f"root_columns: the columns of {root.formulation} are links, which root_solution() lists")
    columns = [column._replace(customers=tuple(column.customers)) for column in root.columns]
    frame = pd.DataFrame(columns, columns=list(RootColumn._fields)).astype({"leaves_s": "Int64", "ready_s": "Int64"})
    if frame["leaves_s"].isna().all():
        frame = frame.drop(columns=["leaves_s", "ready_s"])
    return _of_root(frame.rename(columns={"cost": key_in(result.unit, "cost")}), root, result.unit)


def _required_root(result: ResultFields, asker: str) -> RootLp:
    root = recorded_root(result)
    if root is None:
        raise InputError(f"{asker}: the result has no root LP, for {why_no_root(result)}")
    return root


def _of_root(frame: pd.DataFrame, root: RootLp, unit: Unit) -> pd.DataFrame:
    """Have a frame say which LP it is of."""
    frame.attrs = {
        "formulation": root.formulation,
        key_in(unit, "value"): root.value,
        key_in(unit, "bound"): root.bound,
    }
    frame.attrs["caveats"] = caveats_in_words(root)
    return frame
