"""Wall time and CPU time of a run. The CPU time includes the programs that it starts, such as another solver."""

import contextlib
import os
from collections.abc import Iterator
from typing import NamedTuple

import psutil

from instances.runtime.budget import ClockKind, working_cpu_time, working_time


class Reading(NamedTuple):
    """The seconds that have passed by each clock."""

    wall_s: float
    cpu_s: float

    def by(self, clock: ClockKind) -> float:
        return self.cpu_s if clock == "cpu" else self.wall_s


class Stopwatch:
    """Times this process from now on. It stands still while kernels compile."""

    def __init__(self) -> None:
        self._began = _now()

    def read(self) -> Reading:
        now = _now()
        return Reading(now.wall_s - self._began.wall_s, now.cpu_s - self._began.cpu_s)

    @contextlib.contextmanager
    def paused(self) -> Iterator[Reading]:
        """Yield the reading, and go on from it after the block."""
        reading = self.read()
        try:
            yield reading
        finally:
            now = _now()
            self._began = Reading(now.wall_s - reading.wall_s, now.cpu_s - reading.cpu_s)


def _now() -> Reading:
    children = psutil.Process().children(recursive=True) if _may_have_children() else []
    return Reading(working_time(), working_cpu_time() + cpu_of_ended_children() + sum(map(_cpu_of, children)))


def _may_have_children() -> bool:
    """Ask the system, where it can tell. Listing the children takes a look at every process of the machine."""
    if not hasattr(os, "waitid"):
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def cpu_of_ended_children() -> float:
    """Return the CPU seconds of the processes that this one has waited for. Windows does not count them."""
    times = os.times()
    return times.children_user + times.children_system


def cpu_of_tree(pid: int | None) -> float:
    """Return the CPU seconds of a process and of all that it started; 0 if it is gone."""
    try:
        root = psutil.Process(pid)
        return sum(map(_cpu_of, [root, *root.children(recursive=True)]))
    except psutil.Error:
        return 0.0


def _cpu_of(process: psutil.Process) -> float:
    try:
        times = process.cpu_times()
    except psutil.Error:
        return 0.0
    return times.user + times.system + times.children_user + times.children_system
