"""What the plots and reports take for a result."""

import os

from adrrpt_mip.results.file_reader import read_result
from adrrpt_mip.results.result import Result
from instances.problem.files import FilePath
from instances.problem.validation import shown
from instances.runtime.errors import InputError


def as_result(given: Result | FilePath) -> Result:
    """Return a result itself, or the one in a file."""
    if isinstance(given, Result):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"result: must be a Result or the path of a file, not {shown(given)}")
    return read_result(given)
