"""The cost of a plan under any rates, from the figures that the checker measures."""

import numpy as np

from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker
from instances.problem.plan import Ride


def checked_cost(network, tours):
    routes = Scheduler(network).routes(tours)
    return sum(map(route_cost, [network.rates] * len(routes), routes, Checker(network.instance).plan(routes)))


def route_cost(rates, route, figures):
    rides = sum(isinstance(step, Ride) for step in route.steps)
    return int(np.dot(rates[:4], (figures.duration_s, figures.travel_s, figures.metres, rides)))
