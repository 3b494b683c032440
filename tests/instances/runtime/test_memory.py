"""Limits on memory, read from made-up trees of control groups."""

import functools
import subprocess
import sys
from types import SimpleNamespace

import pytest

from instances.runtime import memory
from instances.runtime.budget import Budget

MB = 2**20
NO_LIMIT = {1: str(2**63 - 4096), 2: "max"}


def write_group(folder, version, limit_mb, used_mb=0, cached_mb=0):
    folder.mkdir(parents=True, exist_ok=True)
    limit, usage = (
        ("memory.max", "memory.current") if version == 2 else ("memory.limit_in_bytes", "memory.usage_in_bytes")
    )
    prefix = "" if version == 2 else "total_"
    (folder / limit).write_text(f"{NO_LIMIT[version] if limit_mb is None else limit_mb * MB}\n")
    (folder / usage).write_text(f"{(used_mb + cached_mb) * MB}\n")
    half = cached_mb * MB // 2
    (folder / "memory.stat").write_text(f"shmem 0\n{prefix}active_file {half}\n{prefix}inactive_file {half}\n")


def write_proc(tmp_path, version, own_group, mounted_group="/"):
    """Return a folder like /proc/self, and the mount point of the groups."""
    proc, mount = tmp_path / "proc", tmp_path / "control groups"
    proc.mkdir()
    membership = f"0::{own_group}" if version == 2 else f"5:cpu,cpuacct:/elsewhere\n4:memory:{own_group}\n0::/"
    filesystem = "cgroup2 cgroup2 rw" if version == 2 else "cgroup cgroup rw,memory"
    escaped = str(mount).replace(" ", "\\040")
    (proc / "cgroup").write_text(membership + "\n")
    (proc / "mountinfo").write_text(
        f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 {mounted_group} {escaped} rw shared:4 - {filesystem}\n"
    )
    return proc, mount


@pytest.mark.parametrize("version", [1, 2])
def test_a_limit_on_a_group_above_counts_with_all_that_it_holds_but_cached_files(tmp_path, version):
    proc, mount = write_proc(tmp_path, version, "/slurm/job_7/step_0/task_0")
    write_group(mount / "slurm", version, None, used_mb=9000)
    write_group(mount / "slurm/job_7", version, 1000, used_mb=600, cached_mb=380)
    write_group(mount / "slurm/job_7/step_0/task_0", version, 2000, used_mb=200)
    write_group(mount / "slurm/job_8", version, 10)
    assert list(memory.group_limits(10**12, proc)) == [(2000 * MB, 200 * MB), (1000 * MB, 600 * MB)]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("own", "mounted"), [("/", "/"), ("/docker/abc", "/docker/abc"), ("/docker/abc", "/other")])
def test_a_container_sees_its_own_group_at_the_mount_point(tmp_path, version, own, mounted):
    proc, mount = write_proc(tmp_path, version, own, mounted)
    write_group(mount, version, 512, used_mb=100)
    assert list(memory.group_limits(10**12, proc)) == [(512 * MB, 100 * MB)]


def test_a_system_without_control_groups_has_no_such_limit(tmp_path):
    assert list(memory.group_limits(10**12, tmp_path)) == []


@pytest.mark.parametrize(("used_mb", "reason"), [(250, None), (480, "memory")])
def test_a_run_goes_on_in_a_small_container_and_stops_short_of_its_limit(tmp_path, monkeypatch, used_mb, reason):
    proc, mount = write_proc(tmp_path, 2, "/pod/box")
    write_group(mount / "pod", 2, 512, used_mb=used_mb)
    monkeypatch.setattr(memory, "group_limits", functools.partial(memory.group_limits, proc=proc))
    assert Budget().stop_reason == reason


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit_counts(limit):
    code = "import resource as r, instances.runtime.memory as m; "
    code += f"r.setrlimit(r.{limit}, (2**28, -1)); print(m.memory_to_spare())"
    spare = int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert 2**27 < spare < 2**28


@pytest.mark.parametrize(("left", "checks"), [(20 * 2**30, 10), (2**28, 91)])
def test_memory_is_checked_more_often_when_little_is_left(monkeypatch, left, checks):
    clock, asked = SimpleNamespace(monotonic=lambda: 0.0, process_time=lambda: 0.0), []
    monkeypatch.setattr("instances.runtime.budget.time", clock)
    monkeypatch.setattr("instances.runtime.budget.memory_to_spare", lambda: asked.append(True) or left)
    budget = Budget()
    for step in range(900):
        clock.monotonic = lambda step=step: 0.011 * step
        assert not budget.spent()
    assert len(asked) == pytest.approx(checks, abs=1)
