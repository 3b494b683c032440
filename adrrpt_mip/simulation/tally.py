"""Adding up played routes: by day for the whole plan, and over the days for each connection, delivery and route."""

from typing import Any

import numpy as np

from adrrpt_mip.results.result import Result
from adrrpt_mip.results.robot_days import RobotDay, robot_days
from adrrpt_mip.simulation.driving import NONE_MISSED
from adrrpt_mip.simulation.estimates import mean_of, quantile, quantile_of, share_of
from adrrpt_mip.simulation.figures import COST_QUANTILES, SHARES, ConnectionFigures, DeliveryFigures, RouteFigures
from adrrpt_mip.simulation.playing import PlayedLeg, PlayedRoute
from instances.problem.cost_model import path_cost, rates_of, total_cost
from instances.problem.model import Instance
from instances.problem.plan import Serve
from instances.runtime.jit import I64


class Tally:
    """Takes the routes as `Player` yields them, and gives the figures of a `Simulation`."""

    def __init__(self, instance: Instance, result: Result, days: int, tolerance_s: int) -> None:
        self._instance, self._result, self._tolerance_s = instance, result, tolerance_s
        self._rates = rates_of(instance, result.objective)
        self._names = {place.id: place.name or place.id for place in instance.places}
        self._counts = {key: np.zeros(days, np.int64) for key in SHARES}
        self._cost_of_routes = np.zeros(days, np.int64)
        self._connections: list[ConnectionFigures] = []
        self._deliveries: list[DeliveryFigures] = []
        self._routes: list[RouteFigures] = []
        self._robot: RobotDay | None = None
        self._caught_the_last = np.ones(days, np.bool_)

    def add(self, route: PlayedRoute) -> None:
        """Count a route."""
        if route.robot != self._robot:
            self._robot, self._caught_the_last[:] = route.robot, True
        rides_before = 0
        for played in route.legs:
            self._add_connections(route, played, rides_before)
            rides_before += len(played.leg.connections)
            if played.leg.service:
                self._add_delivery(route, played, played.leg.service)
        self._add_return(route)

    def figures(self) -> dict[str, Any]:
        """Return the fields of a `Simulation` that come of playing."""
        rows: dict[str, list[Any]] = {
            "connections": self._connections,
            "deliveries": self._deliveries,
            "routes": self._routes,
        }
        costs, cases = self._costs(), {key: len(rows[of_what]) for key, (_, of_what) in SHARES.items()}
        return {
            **{key: share_of(self._counts[key], out_of) if out_of else None for key, out_of in cases.items()},
            "cost_mean": mean_of(costs),
            "cost_quantiles": [quantile_of(costs, level) for level in COST_QUANTILES],
            **{name: sorted(own, key=lambda row: row.route) for name, own in rows.items()},
            "daily": {"cost": costs.tolist(), **{key: counts.tolist() for key, counts in self._counts.items()}},
        }

    def _add_connections(self, route: PlayedRoute, played: PlayedLeg, rides_before: int) -> None:
        """A robot gives up the rest of a leg's rides once it has missed one. Those do not count as missed."""
        for hop, connection in enumerate(played.leg.connections):
            missed = played.missed_hop == hop
            missed_first = missed if hop else missed & self._caught_the_last
            self._counts["missed_connections"] += missed
            self._connections.append(
                ConnectionFigures(
                    route=route.position + 1,
                    ride=rides_before + hop + 1,
                    fleet=route.robot.fleet,
                    robot=route.robot.robot,
                    stop=connection.ride.origin,
                    stop_name=self._names[connection.ride.origin],
                    line=connection.line,
                    direction=connection.direction,
                    departure=connection.ride.start,
                    slack_s=connection.slack_s,
                    next_departure=connection.next_departure,
                    missed=float(missed.mean()),
                    missed_first=share_of(missed_first, 1),
                )
            )
        if played.leg.connections:
            self._caught_the_last = played.missed_hop == NONE_MISSED

    def _add_delivery(self, route: PlayedRoute, played: PlayedLeg, service: Serve) -> None:
        punctual = played.begins <= service.start + self._tolerance_s
        self._counts["in_window"] += played.in_window
        self._counts["punctual"] += punctual
        self._deliveries.append(
            DeliveryFigures(
                customer=service.at,
                name=self._names[service.at],
                route=route.position + 1,
                planned=service.start,
                median=quantile(played.begins, 0.5),
                p95=quantile(played.begins, 0.95),
                in_window=float(played.in_window.mean()),
                punctual=float(punctual.mean()),
            )
        )

    def _add_return(self, route: PlayedRoute) -> None:
        back = route.back
        late, flat, stranded = back["clock"] > self._instance.end, back["flats"] > 0, back["strandings"] > 0
        self._counts["late_returns"] += late
        self._counts["flat_batteries"] += flat
        self._counts["stranded"] += stranded
        of_the_path = path_cost(self._rates, back["motion_s"], back["walked_m"], back["rides"])
        self._cost_of_routes += total_cost(self._rates, back["clock"] - route.left, of_the_path)
        self._routes.append(
            RouteFigures(
                route=route.position + 1,
                fleet=route.robot.fleet,
                robot=route.robot.robot,
                planned=self._result.routes[route.position].steps[-1].end,
                median=quantile(back["clock"], 0.5),
                p95=quantile(back["clock"], 0.95),
                late_return=float(late.mean()),
                flat_battery=float(flat.mean()),
                stranded=float(stranded.mean()),
            )
        )

    def _costs(self) -> I64:
        """Return each day's cost in seconds or cents. Robots and couriers cost the same every day."""
        robot_price, skipped = {fleet.id: fleet.price for fleet in self._instance.fleet}, set(self._result.skipped)
        prices = [robot_price[robot.fleet] for robot in robot_days(self._result.routes)]
        prices += [each.skip_price or 0 for each in self._instance.customers if each.id in skipped]
        fixed = sum(map(self._rates.of_price, prices))
        return np.array([self._rates.rounded(fixed + cost) for cost in self._cost_of_routes.tolist()], np.int64)
