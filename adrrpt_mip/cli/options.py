"""Arguments and flags that several commands share. The API validates their values."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from adrrpt_mip.cli.output import warn
from adrrpt_mip.cli.parameters import Argument, Option
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from instances.problem.model import Instance

InstanceFile = Annotated[
    Path,
    Argument(
        metavar="INSTANCE",
        help="An instance file (JSON, VRPLIB or Solomon's), rome-8, rome-50, or a name that `adrrpt library` lists.",
    ),
]
Objective = Annotated[
    str | None,
    Option(metavar="travel|duration|money", help="In place of the instance's own. Money goes by its prices."),
]
Robots = Annotated[int | None, Option(metavar="K", help="The count of the instance's only fleet.")]
Round = Annotated[
    str | None,
    Option(
        "--round",
        metavar="round|trunc|dimacs|exact",
        help="How a .vrp file's distances become whole numbers. The last two scale costs by 10 and by 1,000. "
        "[default: round; dimacs with time windows]",
    ),
]
Seed = Annotated[int, Option(metavar="N", help="The seed of every random choice.")]
Threads = Annotated[int, Option(metavar="N", help="How many threads to use.")]
Memory = Annotated[float | None, Option(metavar="MB", help="Stop, keeping plan and bound, above this much memory.")]
Out = Annotated[Path | None, Option(metavar="RESULT_FILE", help="Write the result here, as JSON.")]
Brief = Annotated[bool, Option("--brief", help="Leave the itineraries out of the summary.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]

Initial = Annotated[str | None, Option(metavar="ci|si|PLAN_FILE", help="The heuristic's first plan. [default: ci]")]
Repair = Annotated[str | None, Option(metavar="single|multi", help="The repair of drp and rdr. [default: single]")]
Iterations = Annotated[int | None, Option(metavar="N", help="Stop the heuristic after N steps.")]
Stall = Annotated[int | None, Option(metavar="N", help="Stop the heuristic after N steps with no better plan.")]
Clusters = Annotated[int | None, Option("--k", metavar="N", help="The paper's k: the number of clusters.")]
Beta = Annotated[float | None, Option(metavar="X", help="The paper's beta: the reach of adjacency. [default: 1.5]")]
Gamma = Annotated[float | None, Option(metavar="X", help="The paper's gamma: the perturbation. [default: 0.1]")]
Levels = Annotated[int | None, Option(metavar="N", help="The paper's h_max: neighbourhood levels. [default: 3]")]
LevelSizes = Annotated[str | None, Option(metavar="N,N,...", help="The paper's n_h, by level. [default: 1,2,3]")]
Mu = Annotated[int | None, Option(metavar="N", help="The paper's mu: the customers whose routes rdr destroys.")]
Starts = Annotated[int | None, Option("--m", metavar="N", help="The paper's m: multi-start orders. [default: 50]")]


def read(path: Path, rounding: str | None = None) -> "Instance":
    """Return the instance in a file or, if there is no such file, the bundled one of that name."""
    from instances.formats import read_instance

    return read_instance(path, round=rounding)


def read_aloud(path: Path, rounding: str | None, robots: int | None = None) -> "Instance":
    """Return an instance and print its notes, for the commands that print no result with the notes in it."""
    from adrrpt_mip.results.summary import printable
    from instances.problem.notes import in_brief, notes_for_a_result

    instance = read(path, rounding)
    for note in in_brief(notes_for_a_result(instance)):
        warn(f"note: {printable(note)}")
    return instance if robots is None else instance.replace(robots=robots)


def heuristic_parameters(n_h: str | None, **others: Any) -> dict[str, Any]:
    """Return the heuristic's flags as arguments of the API."""
    try:
        return {**others, "n_h": None if n_h is None else tuple(int(size) for size in n_h.split(","))}
    except ValueError:
        raise InputError(f"--n-h: must be whole numbers with commas between them, not {n_h!r}") from None


def refuse_unwritable(out: Path | None, *inputs: Path) -> None:
    """Refuse an `--out` that cannot be written, before any work is done."""
    from instances.library import file_or_bundled
    from instances.problem.files import check_writable

    if out is not None:
        check_writable(out, *map(file_or_bundled, inputs))
