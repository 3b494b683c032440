"""Three of our packages have names that a user's own module may also bear."""

from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    """Raise ImportError, naming the file, if Python would import someone else's module in place of one of ours."""
    home = Path(__file__).resolve().parent.parent
    for name in ("instances", "heuristics", "separation"):
        spec = find_spec(name)
        if spec is not None and spec.origin and Path(spec.origin).resolve() != home / name / "__init__.py":
            raise ImportError(
                f"{spec.origin} clashes with adrrpt-mip's own package {name!r}, which Python can no longer find."
                f" Rename it, for example to my_{name}."
            )
