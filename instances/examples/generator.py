"""Seeded instances on Rome's metro, after section 5.1 of the paper. docs/formats.md says what is made up."""

import inspect
import itertools
import random
from collections.abc import Iterator
from typing import Annotated, Any, cast

from instances.examples import rome
from instances.examples.metro import METRES_PER_DEGREE, Point, place, trips
from instances.examples.names import name_of
from instances.examples.windows import WindowKind, draw_windows
from instances.network.alone import unserved_alone
from instances.network.network import build_network
from instances.problem import limits
from instances.problem.cost_model import rates_of
from instances.problem.model import Customer, Instance, Objective
from instances.problem.price_settings import PriceSettings, doubts_about_prices
from instances.problem.records import Window
from instances.problem.schema import Field
from instances.problem.validation import Clock, Metres, Seconds
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user

_CENTRE = (41.895, 12.495)
_FIRST_DEPOT = (41.899, 12.503)
_CITY_SPREAD_M = 4000
_STATION_SPREAD_M = 1200
_DEPOT_SPREAD_M = 300
_BATCH = 100
_LEAST_SHARE_KEPT = 0.01
_MOST_DRAWS_OF_WINDOWS = 200


class _Default(str):
    """A default that can be told from the same word given on purpose."""

    __slots__ = ()


_TRAVEL_UNLESS_PRICED = cast(Objective, _Default("travel"))


class _Arguments(PriceSettings):
    customers: Annotated[int, Field(ge=1, le=limits.MAX_CUSTOMERS)]
    capacity: Annotated[int, Field(ge=1, le=limits.MAX_DEMAND)]
    stops: Annotated[int, Field(ge=0, le=len(rome.STATIONS))] | None
    seed: Annotated[int, Field(ge=0)]
    headway_s: Annotated[int, Field(ge=10, le=86_400)]
    range_m: Metres | None
    depots: Annotated[int, Field(ge=1, le=limits.MAX_DEPOTS)]
    start: Clock
    end: Clock
    max_demand: Annotated[int, Field(ge=1, le=limits.MAX_DEMAND)]
    objective: Objective | None
    windows: WindowKind
    slot_s: Seconds
    margin_s: Seconds


def generate(
    customers: int,
    capacity: int,
    *,
    stops: int | None = None,
    seed: int = 0,
    headway_s: int = 300,
    range_m: int | None = 16_000,
    depots: int = 1,
    start: str | int = "08:00",
    end: str | int = "20:00",
    max_demand: int = 4,
    objective: Objective | None = _TRAVEL_UNLESS_PRICED,
    windows: WindowKind = "none",
    slot_s: int = 7200,
    margin_s: int = 0,
    hour_price: float | None = None,
    km_price: float | None = None,
    ride_price: float | None = None,
    robot_price: float | None = None,
    skip_price: float | None = None,
    turnaround_s: int | None = None,
) -> Instance:
    """Draw an instance of the paper's kind. The same arguments give the same instance.

    Its name, such as "rome-c50-q4-s1-headway600", shows each argument that makes it differ from the usual one.

    Parameters
    ----------
    customers
        How many. They are drawn around Rome, and only those that a robot can serve alone are kept.
    capacity, range_m
        Of every robot. Each depot has as many robots as needed.
    stops
        How many metro stations robots may use: by default 20, or 10 for up to 50 customers, as in the paper.
    seed
        Decides the stops, the depots and the customers that are drawn.
    depots
        How many. The first is near Termini, and the others are near stops.
    objective
        The instance's own: by default `money` if any price other than the courier's is given, and otherwise `travel`.
    headway_s
        The seconds between trains, on each line and in each direction.
    start, end
        The robots' day.
    max_demand
        Demands are uniform from 1 to this, or to the capacity if that is less.
    windows
        "hours" gives every customer opening hours, half of them with a break; "slots" gives each one slot; "mixed"
        gives half of them each kind. The customers stay the same, and a robot can still serve each alone.
    slot_s
        The length of a slot.
    margin_s
        The seconds to spare at every boarding.
    hour_price, km_price, ride_price, robot_price
        The price of an hour out, a kilometre walked, a boarding, and a robot that drives at all.
    skip_price
        What a courier takes for any customer. Without it, everyone must be served.
    turnaround_s
        The seconds that a robot needs between two routes. Without it, a robot drives one route.
    """
    hours: dict[str, Any] = {"start": start, "end": end}
    given = _Arguments(
        customers=customers,
        capacity=capacity,
        stops=stops,
        seed=seed,
        headway_s=headway_s,
        range_m=range_m,
        depots=depots,
        **hours,
        max_demand=max_demand,
        objective=None if isinstance(objective, _Default) else objective,
        windows=windows,
        slot_s=slot_s,
        margin_s=margin_s,
        hour_price=hour_price,
        km_price=km_price,
        ride_price=ride_price,
        robot_price=robot_price,
        skip_price=skip_price,
        turnaround_s=turnaround_s,
    )
    city = _city(given)
    candidates = _candidates(given)
    kept: list[Customer] = []
    drawn = 0
    while len(kept) < given.customers:
        if len(kept) < _LEAST_SHARE_KEPT * (drawn - 10 * _BATCH):
            raise InputError(
                f"a robot can serve only {len(kept)} of the {drawn:,} customers drawn: allow a longer range or day"
            )
        kept += _servable_alone(city.replace(customers=list(itertools.islice(candidates, _BATCH))))
        drawn += _BATCH
    kept = [customer.model_copy(update={"id": f"c{i}"}) for i, customer in enumerate(kept[: given.customers], 1)]
    if given.windows != "none":
        batches = (kept[first : first + _BATCH] for first in range(0, len(kept), _BATCH))
        kept = [customer for batch in batches for customer in _with_windows(city, batch, given)]
    instance = city.replace(customers=kept, objective=_objective(given), **given.price_changes())
    rates_of(instance)  # prices that cannot be counted exactly are refused now, and not by the first solve
    for doubt in doubts_about_prices(instance):
        warn_user(doubt)
    return instance


def _objective(given: _Arguments) -> Objective:
    return given.objective or given.implied_objective("travel")


def _with_windows(city: Instance, customers: list[Customer], given: _Arguments) -> list[Customer]:
    """Draw each customer's windows, from a stream of their own, until a robot can serve them alone."""
    day = Window(given.start, given.end)
    streams = {customer.id: random.Random(f"windows {given.seed} {customer.id}") for customer in customers}
    served: dict[str, Customer] = {}
    for _ in range(_MOST_DRAWS_OF_WINDOWS):
        drawn = [
            each.model_copy(update={"windows": draw_windows(given.windows, day, given.slot_s, streams[each.id])})
            for each in customers
            if each.id not in served
        ]
        served |= {customer.id: customer for customer in _servable_alone(city.replace(customers=drawn))}
        if len(served) == len(customers):
            return [served[customer.id] for customer in customers]
    raise InputError(
        "windows: some customer cannot be served in any that were drawn: allow longer slots or a longer day"
    )


def _city(given: _Arguments) -> Instance:
    """Stops, depots and customers each have a stream of their own, so that changing one setting moves little else."""
    others = [name for name in rome.STATIONS if name not in rome.INTERCHANGES]
    random.Random(f"stops {given.seed}").shuffle(others)
    stops = [*rome.INTERCHANGES, *others][: _stop_count(given)]
    rng = random.Random(f"depots {given.seed}")
    sites = itertools.cycle(stops[len(rome.INTERCHANGES) :] or others)
    points = [_FIRST_DEPOT, *(_near(rome.STATIONS[next(sites)], _DEPOT_SPREAD_M, rng) for _ in range(1, given.depots))]
    suffixes = [""] if given.depots == 1 else [f"-{i + 1}" for i in range(given.depots)]
    robots = {"capacity": given.capacity, "range_m": given.range_m}
    return Instance(
        name=_name(given),
        objective="duration" if given.objective == "duration" else "travel",  # prices play no part in the draw
        start=given.start,
        end=given.end,
        speed_kmh=6,
        boarding_s=15,
        margin_s=given.margin_s,
        depots=[place(f"depot{suffix}", point) for suffix, point in zip(suffixes, points, strict=True)],
        stops=[place(name, rome.STATIONS[name]) for name in stops],
        customers=[],
        fleet=[{"id": f"robot{suffix}", "depot": f"depot{suffix}", **robots} for suffix in suffixes],
        trips=list(trips(stops, given.start, given.end, given.headway_s)),
        walking={"detour": 1.3},
    )


def _stop_count(given: _Arguments) -> int:
    return given.stops if given.stops is not None else 10 if given.customers <= 50 else 20


def _name(given: _Arguments) -> str:
    defaults = {key: each.default for key, each in inspect.signature(generate).parameters.items()}
    usual = _Arguments(**{**defaults, "customers": given.customers, "capacity": given.capacity, "objective": None})
    in_effect, usually = (
        {
            **dict(each),
            "objective": _objective(each),
            "stops": _stop_count(each),
            "max_demand": min(each.max_demand, each.capacity),
        }
        for each in (given, usual)
    )
    if given.windows not in ("slots", "mixed"):
        in_effect["slot_s"] = usual.slot_s
    return name_of({key: in_effect[key] for key in defaults}, usually)


def _candidates(given: _Arguments) -> Iterator[Customer]:
    """Half lie around the centre and half along the lines, where the city has grown."""
    rng = random.Random(f"customers {given.seed}")
    stations = list(rome.STATIONS.values())
    for number in itertools.count():
        around = (_CENTRE, _CITY_SPREAD_M) if rng.random() < 0.5 else (rng.choice(stations), _STATION_SPREAD_M)
        site = place(f"candidate {number}", _near(*around, rng))
        demand = 1 + int(rng.random() * min(given.max_demand, given.capacity))
        yield Customer(**site, demand=demand, service_s=60 * rng.randint(2, 5))


def _servable_alone(instance: Instance) -> list[Customer]:
    left = set(unserved_alone(build_network(instance)))
    return [customer for customer in instance.customers if customer.id not in left]


def _near(point: Point, spread_m: float, rng: random.Random) -> Point:
    lat, lon = (round(x + rng.gauss(0, spread_m) / scale, 6) for x, scale in zip(point, METRES_PER_DEGREE, strict=True))
    return lat, lon
