"""`adrrpt import`."""

from pathlib import Path
from typing import Annotated

import adrrpt_mip as ad
from adrrpt_mip.cli import options, price_options
from adrrpt_mip.cli.output import say
from adrrpt_mip.cli.parameters import Option
from instances.runtime.errors import InputError

Several = list[str] | None


def command(
    gtfs: Annotated[Path, Option(metavar="FEED", help="The GTFS feed: a zip or a folder.")],
    date: Annotated[str, Option(metavar="YYYY-MM-DD", help="The day to plan.")],
    customers: Annotated[
        Path, Option(metavar="CSV", help="CSV or xlsx with id, lat, lon, demand, service_min, and any opening hours.")
    ],
    depot: Annotated[list[str], Option(metavar="LAT,LON", help="A depot. Repeat it for several.")],
    out: Annotated[Path, Option(metavar="INSTANCE", help="Write the instance here, as JSON.")],
    osm: Annotated[Path | None, Option(metavar="FILE", help="Walk the streets of this .pbf or .osm extract.")] = None,
    hours: Annotated[str, Option(metavar="HH:MM-HH:MM", help="When robots may be out.")] = "08:00-18:00",
    robots: Annotated[int | None, Option(metavar="K", help="Robots at each depot. [default: unlimited]")] = None,
    capacity: Annotated[float, Option(metavar="Q", help="What a robot can carry, in the unit of the demands.")] = 20,
    range_m: Annotated[int, Option(metavar="M", help="Metres that a robot can walk on one battery.")] = 16_000,
    speed_kmh: Annotated[float, Option(metavar="V", help="Walking speed.")] = 6,
    boarding_s: Annotated[int, Option(metavar="S", help="Seconds to get on a vehicle, and to get off.")] = 30,
    margin_s: Annotated[int, Option(metavar="S", help="Seconds to spare at every boarding, on top of that.")] = 0,
    max_access_m: Annotated[int, Option(metavar="M", help="The longest walk to or from a stop.")] = 1500,
    max_transfer_m: Annotated[int, Option(metavar="M", help="The longest walk between stops.")] = 400,
    detour: Annotated[float, Option(metavar="F", help="A walk over the straight line, without streets.")] = 1.3,
    hour_price: price_options.HourPrice = None,
    km_price: price_options.KmPrice = None,
    ride_price: price_options.RidePrice = None,
    robot_price: price_options.RobotPrice = None,
    skip_price: price_options.SkipPrice = None,
    turnaround_s: price_options.Turnaround = None,
    objective: Annotated[
        str | None,
        Option(
            metavar="travel|duration|money", help="The instance's objective. [default: duration; money with prices]"
        ),
    ] = None,
    modes: Annotated[Several, Option(metavar="MODE,...", help="Ride only these: metro, rail, tram, bus...")] = None,
    lines: Annotated[Several, Option(metavar="LINE,...", help="Ride only these, by id or name.")] = None,
    avoid_lines: Annotated[Several, Option(metavar="LINE,...", help="Never ride these.")] = None,
    avoid_stops: Annotated[Several, Option(metavar="STOP,...", help="Never get on or off at these.")] = None,
    ride_hours: Annotated[Several, Option(metavar="HH:MM-HH:MM,...", help="Ride only within these.")] = None,
    step_free: Annotated[bool, Option("--step-free", help="Leave out what is marked not step-free.")] = False,
    drop_unreachable: Annotated[
        bool, Option("--drop-unreachable", help="Leave out those who can't be served alone and have no courier.")
    ] = False,
    group_orders: Annotated[
        bool, Option("--group-orders", help="Deliver one address's orders in one visit, where they fit.")
    ] = False,
    sheet: Annotated[
        Several, Option(metavar="TITLE", help="A workbook's sheet to read. Repeat it for several.")
    ] = None,
    column: Annotated[
        Several,
        Option(
            metavar="FIELD=TITLE",
            help="The column of id, name, address, lat, lon, demand, service_min, service_s, opening_hours, window, "
            'earliest, latest, deadline or skip_price, as in id="Order no". Repeat it for several.',
        ),
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Of a CSV not in Unicode or Windows-1252.")] = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="The instance's name. [default: feed and date]")] = None,
) -> None:
    """Make an instance from a GTFS feed, customers and streets."""
    from adrrpt_mip.results.summary import printable

    options.refuse_unwritable(out, gtfs, customers, *([osm] if osm else []))
    imported = ad.import_city(
        gtfs,
        date,
        customers,
        depot,
        osm=osm,
        name=name,
        encoding=encoding,
        sheets=sheet,
        columns=_columns(column or []),
        hours=hours,
        robots=robots,
        capacity=capacity,
        range_m=range_m,
        speed_kmh=speed_kmh,
        boarding_s=boarding_s,
        margin_s=margin_s,
        max_access_m=max_access_m,
        max_transfer_m=max_transfer_m,
        detour=detour,
        hour_price=hour_price,
        km_price=km_price,
        ride_price=ride_price,
        robot_price=robot_price,
        skip_price=skip_price,
        turnaround_s=turnaround_s,
        objective=objective,
        modes=modes or (),
        lines=lines or (),
        avoid_lines=avoid_lines or (),
        avoid_stops=avoid_stops or (),
        ride_hours=ride_hours or (),
        step_free=step_free,
        drop_unreachable=drop_unreachable,
        group_orders=group_orders,
    )
    imported.instance.write(out)
    say("\n".join(map(printable, [*str(imported).split("\n"), f"Wrote {out}"])))


def _columns(flags: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for flag in flags:
        field, equals, title = flag.partition("=")
        if not equals:
            raise InputError(f'--column: write FIELD=TITLE, such as id="Order no", not {flag!r}')
        if field in columns:
            raise InputError(f"--column: the {field} is given twice")
        columns[field] = title
    return columns
