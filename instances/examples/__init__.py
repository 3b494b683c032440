"""The generator, and the instances that come with the package."""

from instances.formats import read_instance
from instances.library import BUNDLED, EXAMPLES
from instances.problem.model import Instance
from instances.problem.validation import listed, shown
from instances.runtime.errors import InputError


def example(name: str) -> Instance:
    """Return a bundled instance: "rome-8", "rome-50", or one of the library's, such as "paper-q20-100-1"."""
    if name not in BUNDLED:
        raise InputError(f"there is no example {shown(name)}, only {listed(EXAMPLES)} and those of `adrrpt library`")
    return read_instance(BUNDLED[name])
