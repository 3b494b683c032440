"""`adrrpt library`."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import adrrpt_mip as ad
from adrrpt_mip.cli.output import say
from adrrpt_mip.cli.parameters import Argument, Option
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def command(
    pattern: Annotated[str, Argument(metavar="[PATTERN]", help="A name, or a glob such as 'paper-q20-*'.")] = "*",
    out: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Copy the instances to a new folder, with their best results and this table."),
    ] = None,
) -> None:
    """List the benchmark library, with each instance's best plan and bound."""
    table = ad.library(pattern)
    if out is not None:
        _copy(table, out)
    say(_printable(table).to_string(index=False))
    say(f"Proved optimal: {table.proved.sum()} of {len(table)}" + (f". Wrote {out}" if out else ""))


def _printable(table: "DataFrame") -> "DataFrame":
    cost, bound = table.cost_s.fillna(table.cost_cents), table.bound_s.fillna(table.bound_cents)
    # Rounded up, so that an open gap never reads as 0.
    gaps = (-(-10_000 * (cost - bound) // cost)).map(lambda gap: f"{gap / 100:.2f}%")
    figures = table.drop(columns=["class", "unit", "gap", "proved"]).dropna(axis="columns", how="all")
    return figures.astype("string").fillna("-").assign(gap=gaps, proved=table.proved.map({True: "yes", False: "no"}))


def _copy(table: "DataFrame", folder: Path) -> None:
    from instances.library import LIBRARY

    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: must be a new or empty folder, so that nothing is overwritten")
        (folder / "best").mkdir(parents=True)
        for name in table.instance:
            shutil.copyfile(LIBRARY[name], folder / f"{name}.json")
            ad.best_known(name).write(folder / "best" / f"{name}.json")
        table.to_csv(folder / "library.csv", index=False, lineterminator="\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
