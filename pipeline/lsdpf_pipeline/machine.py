"""The CPUs and the memory that this process may use, inside a container too."""

import math
import os
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")


def cpu_count() -> int:
    """Return how many CPUs this process may run on, or fewer where a control group has a quota of CPU time."""
    count = _usable_cpus()
    for folder in _cgroups("cpu"):
        numbers = _numbers_in(folder / "cpu.max")  # Version 2.
        if not numbers:
            numbers = _numbers_in(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")  # Version 1.
        if len(numbers) == 2:  # A group with no quota has "max" or -1 for it, and so only a period.
            quota, period = numbers
            count = min(count, math.ceil(quota / period))
    return count


def _usable_cpus() -> int:
    """Return how many CPUs this process may be scheduled on. Where the system does not say, that is all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_bytes() -> int:
    """Return the machine's memory, or the lowest limit of this process's control groups if that is less."""
    limits = [psutil.virtual_memory().total]
    for folder in _cgroups("memory"):
        limits += _numbers_in(folder / "memory.max")  # Version 2.
        limits += _numbers_in(folder / "memory.limit_in_bytes")  # Version 1.
    return min(limits)


def _cgroups(controller: str) -> list[Path]:
    """Return the folders of this process's control groups for "cpu" or "memory", and those of their parents.

    Containers and Slurm set a job's limits there. A group of version 1 names its controllers, and one of
    version 2 names none, as it has them all.
    """
    try:
        listing = os.fsdecode(Path("/proc/self/cgroup").read_bytes())
    except OSError:
        return []
    folders = []
    for line in listing.splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            folders += [_CGROUP / controllers / folder for folder in (group, *group.parents)]
    return folders


def _numbers_in(*files: Path) -> list[int]:
    """Return the words of these files that are all digits, as numbers. There are none if any file cannot be read."""
    try:
        words = [word for file in files for word in file.read_bytes().split()]
    except OSError:
        return []
    return [int(word) for word in words if word.isdigit()]
