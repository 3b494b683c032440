"""When a run has gone on for too long, by its own clock."""

import time
from collections.abc import Callable

from adrrpt_mip.study.running.job import Job
from adrrpt_mip.study.running.stopwatch import Reading

_READ_CPU_EVERY_S = 1.0
# Of a core. Even a crowded machine gives a process more, so a run that takes less is waiting for something.
_IDLE_SHARE = 0.015


class Overtime:
    """Follows a run from outside. A run that hangs uses no CPU, so under that clock its idle time has a limit too."""

    def __init__(self, job: Job, cpu_now: Callable[[], float], now: Callable[[], float] = time.monotonic) -> None:
        self._job, self._cpu_now, self._now = job, cpu_now, now
        self._began = self._last = Reading(now(), cpu_now() if job.clock == "cpu" else 0.0)
        self._idle_s = 0.0

    def verdict(self) -> str | None:
        """Return why the run must be killed, or None."""
        job = self._job
        allowed_s = job.arguments["time_limit"] + job.grace_s
        if job.clock == "cpu" and self._now() - self._last.wall_s >= _READ_CPU_EVERY_S:
            self._read_cpu()
        used = Reading(self._now() - self._began.wall_s, self._last.cpu_s - self._began.cpu_s)
        if used.by(job.clock) > allowed_s:
            return f"it was killed {job.grace_s:g} {'CPU ' * (job.clock == 'cpu')}s after its time limit"
        if self._idle_s > allowed_s:
            return f"it was killed after {self._idle_s:.0f} s in which it used next to no CPU time"
        return None

    def _read_cpu(self) -> None:
        before, self._last = self._last, Reading(self._now(), max(self._cpu_now(), self._last.cpu_s))
        if self._last.cpu_s - before.cpu_s < _IDLE_SHARE * _READ_CPU_EVERY_S:
            self._idle_s += _READ_CPU_EVERY_S  # no more, for a batch system may have suspended us all meanwhile
