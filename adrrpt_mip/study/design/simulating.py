"""A study's key `simulate`: the days on which each of its plans is played."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adrrpt_mip.simulation.assumptions import Sample, read_replaced
from adrrpt_mip.study.design.cases import Case
from instances.formats.toml_file import as_table, overlaid, refuse_unknown_keys


@dataclass(frozen=True)
class Simulating:
    """The days, the assumptions that the study replaces, and the file that those came from, if any."""

    sample: Sample
    replaced: dict[str, Any]
    file: Path | None

    def arguments_for(self, case: Case) -> dict[str, Any]:
        """Return the keywords of `simulate`. The range that a case keeps in reserve is there on the day."""
        replaced = self.replaced
        if reserve := case.settings.get("range_reserve"):
            given = replaced.get("battery", {}).get("reserve", 0.0)
            replaced = overlaid(replaced, {"battery": {"reserve": given + reserve - given * reserve}})
        return {**dict(self.sample), "assumptions": replaced}

    def digest_for(self, case: Case) -> str:
        """Return what stands for those keywords in the name of a file."""
        return hashlib.sha256(json.dumps(self.arguments_for(case), sort_keys=True).encode()).hexdigest()[:8]


def read_simulating(given: Any, home: Path) -> Simulating | None:
    """Return what a flag or a table asks for. `assumptions` is a table, or a file whose path counts from `home`."""
    if given is False:
        return None
    table = {} if given is True else as_table(given)
    refuse_unknown_keys(table, (*Sample.model_fields, "assumptions"))
    assumptions = table.pop("assumptions", None)
    file = home / os.path.expanduser(assumptions) if isinstance(assumptions, str | os.PathLike) else None
    return Simulating(Sample(**table), read_replaced(file or assumptions), file)
