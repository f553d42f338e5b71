"""What this process may use of its machine."""

import contextlib
import os
from pathlib import Path

import psutil


def usable_cpus() -> int:
    """Slurm hands out cores by CPU affinity, which Ray ignores."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cpus = min(cpus, max(1, quota // period))
    return cpus


def machine_memory() -> int:
    """Physical memory, or the container's limit if that is lower."""
    with contextlib.suppress(OSError, ValueError):
        return min(psutil.virtual_memory().total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return psutil.virtual_memory().total
