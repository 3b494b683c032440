"""What is sent to a run's process, and what comes back. Neither refers to a file, so no disk need be shared."""

import json
import socket
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from instances.problem.files import FORMAT_VERSION
from instances.runtime.budget import ClockKind

Failure = Literal["crashed", "out-of-memory", "overran", "refused"]
FAILURE_FORMAT = "adrrpt-failure"

# The files that a run's process leaves. The last says that a user's function has ended, and that the rest is our work.
RECORD, LOG, CHECKING = "record.json", "log.txt", "checking"


@dataclass(frozen=True)
class Job:
    """One run. It works in the folder `home`, if its machine has that, and is killed `grace_s` after its limit."""

    kind: str
    arguments: dict[str, Any]
    seed: int
    packed_instance: bytes = field(repr=False)
    home: Path
    grace_s: float

    @property
    def clock(self) -> ClockKind:
        """The clock of its limit, of `grace_s` and of its times."""
        return "cpu" if self.arguments.get("clock") == "cpu" else "wall"


@dataclass(frozen=True)
class JobOutcome:
    """The text of a run's result file or failure file, and what the run printed."""

    record: str
    log: str = ""


def failure_record(status: Failure, message: str, time_s: float) -> str:
    """Return the text of the file that a run leaves in place of a result."""
    record = {"format": FAILURE_FORMAT, "version": FORMAT_VERSION, "status": status, "message": message}
    return json.dumps({**record, "time_s": time_s, "host": socket.gethostname()}, indent=1) + "\n"
