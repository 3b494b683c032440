"""`adrrpt generate`."""

from pathlib import Path
from typing import Annotated, Any, cast

from click.core import Context, ParameterSource

import adrrpt_mip as ad
from adrrpt_mip.cli import options, price_options
from adrrpt_mip.cli.output import announce_compiling, say
from adrrpt_mip.cli.parameters import Option


def command(
    context: Context,
    customers: Annotated[int, Option(metavar="N", help="How many customers.")],
    capacity: Annotated[int, Option(metavar="Q", help="What a robot can carry.")],
    out: Annotated[Path, Option(metavar="INSTANCE", help="Write the instance here, as JSON.")],
    stops: Annotated[
        int | None, Option(metavar="N", help="Stations that robots may use. [default: 20; 10 up to 50 customers]")
    ] = None,
    seed: options.Seed = 0,
    headway_s: Annotated[int, Option(metavar="S", help="Seconds between trains.")] = 300,
    range_m: Annotated[int, Option(metavar="M", help="Metres that a robot can walk on one battery.")] = 16_000,
    depots: Annotated[int, Option(metavar="N", help="How many depots, each with its own robots.")] = 1,
    start: Annotated[str, Option(metavar="HH:MM", help="When the day starts.")] = "08:00",
    end: Annotated[str, Option(metavar="HH:MM", help="When the day ends.")] = "20:00",
    max_demand: Annotated[int, Option(metavar="D", help="Demands are drawn from 1 to D.")] = 4,
    objective: Annotated[
        str, Option(metavar="travel|duration|money", help="The instance's objective. With prices the default is money.")
    ] = "travel",
    windows: Annotated[
        str, Option(metavar="none|hours|slots|mixed", help="Give customers opening hours, slots, or half of each.")
    ] = "none",
    slot_s: Annotated[int, Option(metavar="S", help="The length of a slot.")] = 7200,
    margin_s: Annotated[int, Option(metavar="S", help="Seconds to spare at every boarding.")] = 0,
    hour_price: price_options.HourPrice = None,
    km_price: price_options.KmPrice = None,
    ride_price: price_options.RidePrice = None,
    robot_price: price_options.RobotPrice = None,
    skip_price: price_options.SkipPrice = None,
    turnaround_s: price_options.Turnaround = None,
) -> None:
    """Draw an instance on Rome's metro, like the paper's."""
    options.refuse_unwritable(out)
    announce_compiling()
    is_chosen = context.get_parameter_source("objective") is not ParameterSource.DEFAULT
    instance = ad.generate(
        customers,
        capacity,
        stops=stops,
        seed=seed,
        headway_s=headway_s,
        range_m=range_m,
        depots=depots,
        start=start,
        end=end,
        max_demand=max_demand,
        objective=cast(Any, objective) if is_chosen else None,
        windows=cast(Any, windows),
        slot_s=slot_s,
        margin_s=margin_s,
        hour_price=hour_price,
        km_price=km_price,
        ride_price=ride_price,
        robot_price=robot_price,
        skip_price=skip_price,
        turnaround_s=turnaround_s,
    )
    instance.write(out)
    implied = ". Its objective is money, since prices are given" * (instance.objective == "money" and not is_chosen)
    say(f"Wrote {out}: {instance.name}, {len(instance.customers)} customers, {len(instance.stops)} stops{implied}")
