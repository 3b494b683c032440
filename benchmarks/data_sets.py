"""What the scripts run on: the package's own library, and public sets that cannot be shipped with it.

Like measuring.py, this does not import the package.
"""

import argparse
import re
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

WHERE_TO_GET = {
    "cvrplib": "Each .vrp file and its .sol file, from the sets A, B, E, P and X of https://github.com/vidalt/CVRPLIB.",
    "solomon": "Each .vrp file and its .sol file, from Solomon's set in https://github.com/PyVRP/Instances.",
    "multi-trip": "Each .vrp file and its .sol file, from the set MTVRPTWR in https://github.com/PyVRP/Instances.",
}
_REFERENCES = Path(__file__).parents[1] / "instances" / "library" / "references.csv"


def library(*patterns):
    """Return the library's instances that fit any of some globs, with `objective`, `lower_s` and `upper_s`."""
    table = pd.read_csv(_REFERENCES).rename(columns={"bound_s": "lower_s", "cost_s": "upper_s"})
    fits = [any(fnmatchcase(name, pattern) for pattern in patterns) for name in table.instance]
    return table.loc[fits, ["instance", "objective", "lower_s", "upper_s"]]


def add_public_set(parser, name, *, required=False):
    """Add the flag that gives the folder of a public set. Its value is then the list of that folder's .vrp files."""

    def files_in(folder):
        if not (files := sorted(Path(folder).glob("*.vrp"))):
            raise argparse.ArgumentTypeError(f"{folder} has no .vrp file. It needs this: {WHERE_TO_GET[name]}")
        if lacking := [file.name for file in files if not file.with_suffix(".sol").exists()]:
            raise argparse.ArgumentTypeError(f"{lacking[0]} has no .sol file. It needs this: {WHERE_TO_GET[name]}")
        return files

    help_text = WHERE_TO_GET[name]
    parser.add_argument(f"--{name}", type=files_in, default=[], required=required, metavar="FOLDER", help=help_text)


def published_optimum(path, scale=1):
    """Return the cost that the .sol file beside an instance states."""
    return round(scale * float(re.search(r"Cost:?\s*([\d.]+)", path.with_suffix(".sol").read_text(), re.I)[1]))
