"""Keep a cluster busy with a bounded number of tasks, and hand their results to the store."""

import pickle
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any

from gomea_bench.algorithms.dispatch import memory_needed
from gomea_bench.errors import SweepError
from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.plan import PlannedRun
from gomea_bench.experiment.store import Store
from gomea_bench.experiment.stored import Outcome
from gomea_bench.experiment.work import FixedWork, Repeats
from gomea_bench.experiment.worker import Order, engine_hash, failure
from gomea_bench.results.schema import Row

Work = FixedWork | Bisection

_MAX_ATTEMPTS = 3
_TASKS_A_CPU = 2  # one running and one waiting, so that a worker never waits for the driver
_BATCH_SECONDS, _MAX_BATCH = 0.25, 250
_BASE_MEMORY = 256 << 20
_LOOK_SECONDS = 0.2


def _task() -> Callable[[str, bytes], Any]:
    """A nested function travels by value, so even a worker without this package can say what is wrong."""

    def run_batch(expected: str, payload: bytes) -> Any:
        import socket

        try:
            from gomea_bench.experiment import worker

            if worker.engine_hash() != expected:
                return f"{socket.gethostname()} has another version of the engine ({worker.engine_hash()})"
        except (ImportError, AttributeError) as error:
            return f"{socket.gethostname()} cannot import the engine ({error})"
        return worker.run_batch(payload)

    return run_batch


@dataclass
class _Batch:
    work: Work
    repeats: Repeats
    runs: list[PlannedRun]
    attempts: int = 0

    @property
    def wanted(self) -> bool:
        """Not if a bisection has given up on this size."""
        return self.work.current is self.repeats

    def orders(self) -> list[Order]:
        job, settings = self.work.cell.job, self.repeats.series.settings
        limits = job.max_evaluations, job.max_seconds
        return [Order(run.problem, settings, run.seed, *limits, run.evaluation) for run in self.runs]


class Scheduler:
    def __init__(
        self,
        ray: Any,
        work: list[Work],
        store: Store,
        max_workers: int | None,
        on_result: Callable[[Work, Row], None],
        on_finished: Callable[[Work], None],
        tell: Callable[[str], None],
    ) -> None:
        self._ray, self._store, self._max_workers = ray, store, max_workers
        self._on_result, self._on_finished, self._tell = on_result, on_finished, tell
        self._work = deque(work)
        self._retries: deque[_Batch] = deque()
        self._running: dict[Any, _Batch] = {}
        self._cpus, self._node_memory, self._surveyed = -1, 0.0, 0.0
        remote = ray.remote(_task())
        self._remote = cache(lambda memory: remote.options(num_cpus=1, memory=memory, max_retries=0))

    def run(self, stopping: Callable[[], bool]) -> None:
        while not stopping() and self._unfinished():
            self._survey()
            self._fill()
            self._collect(_LOOK_SECONDS)
            self._store.tend()
        while self._running and self._collect(0):
            pass

    def _unfinished(self) -> bool:
        while self._work and self._work[0].current is None:
            self._work.popleft()
        return bool(self._work)

    def _survey(self) -> None:
        """Follow the cluster's size as nodes join and leave."""
        if time.monotonic() - self._surveyed < 1:
            return
        self._surveyed = time.monotonic()
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        cpus = int(sum(node["CPU"] for node in nodes))
        if cpus == 0 and self._cpus != 0:
            self._tell("The cluster has no CPUs; waiting for workers to join")
        self._cpus, self._node_memory = cpus, max((node.get("memory", 0) for node in nodes), default=0)

    def _fill(self) -> None:
        capped = self._max_workers is not None and self._max_workers < self._cpus
        room = self._max_workers if capped and self._max_workers else _TASKS_A_CPU * self._cpus
        while self._retries and len(self._running) < room:
            if (batch := self._retries.popleft()).wanted:
                self._submit(batch)
        for eager, limit in ((False, room), (True, min(room, self._cpus))):
            for work in self._work:
                if len(self._running) >= limit:
                    break
                while len(self._running) < limit and (count := work.may_start(eager)) and work.current:
                    repeats = work.current
                    fitting = int(_BATCH_SECONDS * repeats.timed / (repeats.seconds or 1))
                    size = min(count, max(1, fitting), _MAX_BATCH)
                    self._submit(_Batch(work, repeats, repeats.take(size)))

    def _submit(self, batch: _Batch) -> None:
        needed = memory_needed(batch.work.cell.point.size, batch.repeats.series.settings)
        if needed > self._node_memory:
            cause = f"needs {needed / 1e9:.1f} GB, and the largest node has {self._node_memory / 1e9:.1f} GB"
            self._record(batch, [failure(cause)] * len(batch.runs))
            return
        # In coarse steps, since Ray leases workers anew for each distinct request.
        memory = min((needed // _BASE_MEMORY + 1) * _BASE_MEMORY, int(self._node_memory))
        self._running[self._remote(memory).remote(engine_hash(), pickle.dumps(batch.orders()))] = batch

    def _collect(self, timeout: float) -> bool:
        if not self._running:
            time.sleep(timeout)
            return False
        ready, _ = self._ray.wait(list(self._running), timeout=timeout)
        for reference in ready:
            batch = self._running.pop(reference)
            try:
                rows = self._ray.get(reference)
            except self._ray.exceptions.RayError as error:
                self._crashed(batch, error)
                continue
            if isinstance(rows, str):
                raise SweepError(
                    f"a worker is refused: {rows}, and this machine has {engine_hash()}. "
                    "Install the same gomea-bench on every node, and run the same command again"
                )
            self._record(batch, rows)
        return bool(ready)

    def _record(self, batch: _Batch, rows: list[Row]) -> None:
        repeats, was_wanted = batch.repeats, batch.wanted
        repeats.waiting.extendleft(run.repeat for run in reversed(batch.runs[len(rows) :]))
        for run, result in zip(batch.runs, rows, strict=False):
            row: Row = run.columns() | result | {"finished": datetime.now(UTC)}
            self._store.add(row)
            repeats.record(run.repeat, Outcome(row["run_id"], row["status"], row.get("evaluations", 0)))
            if "seconds" in row:
                repeats.seconds, repeats.timed = repeats.seconds + row["seconds"], repeats.timed + 1
            self._on_result(batch.work, row)
        if was_wanted:
            batch.work.advance()
            if batch.work.current is None:
                self._on_finished(batch.work)

    def _crashed(self, batch: _Batch, error: Exception) -> None:
        """Runs are tried again one by one, so that only the guilty one can end up as failed."""
        if len(batch.runs) > 1:
            self._retries.extend(_Batch(batch.work, batch.repeats, [run]) for run in batch.runs)
            return
        batch.attempts += 1
        if batch.attempts < _MAX_ATTEMPTS:
            self._retries.append(batch)
            return
        hint = " The code crashed, or hung past the time limit." * batch.orders()[0].may_hang
        cause = f"{type(error).__name__}: {str(error).strip()[:500]}"
        self._record(batch, [failure(f"its worker died {batch.attempts} times.{hint} {cause}")])
