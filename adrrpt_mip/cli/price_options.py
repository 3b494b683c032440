"""The flags for prices and the turnaround, which `import` and `generate` share."""

from typing import Annotated

from adrrpt_mip.cli.parameters import Option

HourPrice = Annotated[float | None, Option(metavar="P", help="The price of an hour that a robot is out.")]
KmPrice = Annotated[float | None, Option(metavar="P", help="The price of a kilometre walked.")]
RidePrice = Annotated[float | None, Option(metavar="P", help="The fare for each boarding.")]
RobotPrice = Annotated[float | None, Option(metavar="P", help="The price of each robot that drives at all.")]
SkipPrice = Annotated[
    float | None, Option(metavar="P", help="What a courier takes for a customer. [default: there is no courier]")
]
Turnaround = Annotated[
    int | None, Option(metavar="S", help="Let robots reload, in so many seconds. [default: one route a robot]")
]
