"""Whose fault it is when a task ends without results, and how long to hold back."""

import re
import time

from gomea_bench.experiment.gateway import Fault

MAX_ATTEMPTS = 3
CRASHED = "WorkerCrashedError"
# Long enough to learn that a worker died because its node was leaving.
_FIRST_PAUSE, _LONGEST_PAUSE = 1.5, 60.0
_CALM_SECONDS = 30.0
_WORKER_BYTES = 1 << 30  # what an interpreter and its libraries may add to a run's declared memory


def is_runs_own(fault: Fault, declared: int) -> bool:
    """A crash is; so is taking most of a node's memory unannounced. Lost nodes and others' memory are not."""
    if fault.kind != "OutOfMemoryError":
        return fault.kind in (CRASHED, "RayTaskError")
    own = re.search(r"actual memory used=([\d.]+)GB", fault.text)
    node = re.search(r"was ([\d.]+)GB", fault.text)
    return bool(own and node and float(own[1]) > max(float(node[1]) / 2, (declared + _WORKER_BYTES) / 2**30))


def pause_after(setbacks: int) -> float:
    return min(_LONGEST_PAUSE, _FIRST_PAUSE * 2 ** min(setbacks - 1, 10))


def explain(fault: Fault) -> str:
    if fault.kind == "OutOfMemoryError":
        return "A node is short of memory; waiting, and running fewer at a time"
    if fault.kind in ("NodeDiedError", "LocalRayletDiedError"):
        return "A node was lost; its runs will start again"
    return f"Ray could not run a task, and it will be tried again ({fault.kind}: {fault.text[:300]})"


class Throttle:
    """Halves the number of tasks when memory runs short, and doubles it after each calm spell."""

    def __init__(self) -> None:
        self._limit: int | None = None
        self._changed = 0.0

    def tighten(self, running: int) -> None:
        if self._limit is None or time.monotonic() - self._changed > _FIRST_PAUSE:  # one shortage kills several
            self._limit, self._changed = max(1, min(running, self._limit or running) // 2), time.monotonic()

    def allows(self, wanted: int) -> int:
        if self._limit is not None and time.monotonic() - self._changed > _CALM_SECONDS:
            self._limit, self._changed = None if self._limit >= wanted else 2 * self._limit, time.monotonic()
        return min(wanted, self._limit or wanted)
