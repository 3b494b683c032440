"""The list of commands, and how their errors become messages and exit statuses."""

import importlib
import io
import sys
import time
import warnings

import click

from adrrpt_mip._version import __version__
from adrrpt_mip.cli.output import BAD_INPUT, BROKEN_RULE, DONE, INTERRUPTED, warn
from adrrpt_mip.cli.parameters import command_of
from instances.runtime.errors import BrokenRuleError, InputError

# Each command's name, and the module in this package that has its `command`.
COMMANDS = {
    "solve": "solve",
    "bound": "solve",
    "heuristic": "heuristic",
    "replan": "replan",
    "check": "check",
    "generate": "generate",
    "library": "library",
    "export": "export",
    "import": "import_",
    "report": "report",
    "simulate": "simulate",
    "study": "study",
    "compare-fleets": "compare_fleets",
    "compile": "compile",
}
_BOUND_HELP = "Prove a lower bound: solve, stopped after the root node."


class _Commands(click.Group):
    """Loads only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        function = importlib.import_module(f"{__package__}.{COMMANDS[cmd_name]}").command
        return command_of(cmd_name, function, _BOUND_HELP if cmd_name == "bound" else None)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-"):
            from instances.problem.validation import suggestion

            ctx.fail(f"No such command {args[0]!r}{suggestion(args[0], COMMANDS) or '.'}")
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(__version__, message="adrrpt %(version)s", help="Show the version.")
def app() -> None:
    """Route delivery robots that walk the streets and ride timetabled public transport."""


def run(arguments: list[str], started: float | None = None) -> int:
    """Run one command, and return its exit status. Commands find `started`, the clock's origin, as `context.obj`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show must not end the run
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(f"warning: {message}")
            return int(app(arguments, "adrrpt", standalone_mode=False, obj=started or time.monotonic()) or DONE)
    except SystemExit as ending:
        return int(ending.code or DONE)
    except click.Abort:  # Click's name for Ctrl-C
        return INTERRUPTED
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except InputError as error:
        warn(f"error: {error}")
        return BAD_INPUT
    except BrokenRuleError as error:
        warn(f"invalid: {error}")
        return BROKEN_RULE
    except MemoryError:
        warn("error: there is not enough memory for this input")
        return BAD_INPUT
