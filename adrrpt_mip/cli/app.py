"""The list of commands, and how their errors become messages and exit statuses."""

import importlib
import io
import sys
import time
import warnings
from typing import Annotated

import typer

from adrrpt_mip._version import __version__
from adrrpt_mip.cli.output import BAD_INPUT, BROKEN_RULE, warn
from instances.runtime.errors import BrokenRuleError, InputError

# Each command's name, and the module in this package that has its `command`.
COMMANDS = {
    "solve": "solve",
    "bound": "solve",
    "heuristic": "heuristic",
    "check": "check",
    "generate": "generate",
    "library": "library",
    "export": "export",
    "import": "import_",
    "report": "report",
    "study": "study",
    "compare-fleets": "compare_fleets",
    "compile": "compile",
}
_BOUND_HELP = "Prove a lower bound: solve, stopped after the root node."

app = typer.Typer(
    help="Route delivery robots that walk the streets and ride timetabled public transport.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for _name, _module in COMMANDS.items():
    _command = importlib.import_module(f"{__package__}.{_module}").command
    app.command(_name, help=_BOUND_HELP if _name == "bound" else None)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"adrrpt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def run(arguments: list[str], started: float | None = None) -> int:
    """Run one command, and return its exit status. Commands find `started`, the clock's origin, as `context.obj`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show must not end the run
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(f"warning: {message}")
            app(arguments, prog_name="adrrpt", obj=started or time.monotonic())
    except SystemExit as ending:
        return int(ending.code or 0)
    except InputError as error:
        warn(f"error: {error}")
        return BAD_INPUT
    except BrokenRuleError as error:
        warn(f"invalid: {error}")
        return BROKEN_RULE
    except MemoryError:
        warn("error: there is not enough memory for this input")
        return BAD_INPUT
    return 0
