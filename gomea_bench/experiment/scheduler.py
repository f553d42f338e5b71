"""Keep a cluster busy with a bounded number of tasks, and hand their results to the store."""

import io
import pickle
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count

from gomea_bench.errors import SHARED_STREAM, SweepError
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.experiment import faults
from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.cluster import Cluster
from gomea_bench.experiment.gateway import Fault, Node
from gomea_bench.experiment.isolation import Crash
from gomea_bench.experiment.plan import PlannedRun
from gomea_bench.experiment.work import FixedWork, Repeats
from gomea_bench.experiment.worker import ISOLATE, engine_hash, failure, may_hang
from gomea_bench.methods import METHODS
from gomea_bench.problems.user.code import UserCode
from gomea_bench.results.schema import Row
from gomea_bench.results.store import Store

Work = FixedWork | Bisection

_TASKS_A_CPU = 2  # one running and one waiting, so that a worker never waits for the driver
_SCOUTS = 8  # tasks that no node can take, left pending so that an autoscaler sees the demand
_BATCH_SECONDS, _MAX_BATCH = 0.25, 250
_BASE_MEMORY, _STREAMS_KEPT = 256 << 20, 10_000
_LOOK_SECONDS, _REMIND_SECONDS = 0.2, 300


@dataclass(eq=False)
class _Batch:
    work: Work
    repeats: Repeats
    runs: list[PlannedRun]
    memory: int = 0  # as requested
    setbacks: int = 0
    crashes: int = 0  # the setbacks that seem to be its own fault
    cause: str = ""
    output: str | None = None  # of its last attempt
    due: float = 0.0

    @property
    def wanted(self) -> bool:
        """Not if a bisection has given up on this size."""
        return self.work.current is self.repeats

    @property
    def needs_isolation(self) -> bool:
        """Whether this is the last attempt at a run that ends its process."""
        return self.crashes == faults.MAX_ATTEMPTS - 1 and self.cause.startswith(faults.CRASHED)

    def orders(self) -> list[RunSpec]:
        return [run.spec() for run in self.runs]


def _needs(repeats: Repeats) -> int:
    return METHODS[repeats.series.settings.method].memory_needed(
        repeats.series.cell.point.size, repeats.series.settings
    )


class _Packer(pickle.Pickler):
    """Leaves users' code and data out, so that they cross the network once and not with every task."""

    def __init__(self, orders: list[RunSpec]) -> None:
        self.payload, self.codes = io.BytesIO(), list[UserCode]()
        super().__init__(self.payload)
        self.dump(orders)

    def persistent_id(self, value: object) -> int | None:
        if type(value) is not UserCode:  # a generated instance is pickled as its generator and two numbers
            return None
        self.codes += [value] * (value not in self.codes)
        return self.codes.index(value)


class Scheduler:
    def __init__(
        self,
        cluster: Cluster,
        work: list[Work],
        store: Store,
        max_workers: int | None,
        on_result: Callable[[Work, Row], None],
        on_finished: Callable[[Work], None],
        tell: Callable[[str], None],
    ) -> None:
        self._cluster, self._store, self._max_workers = cluster, store, max_workers
        self._on_result, self._on_finished, self._tell = on_result, on_finished, tell
        self._work, self._retries, self._running = deque(work), list[_Batch](), dict[int, _Batch]()
        self._keys, self._codes_sent, self._told = count(), set[str](), dict[str, float]()
        self._nodes: set[str] | None = None
        self._streams = set[bytes]()
        self._cpus, self._node_memory, self._throttle = 0, -1, faults.Throttle()

    def run(self, stopping: Callable[[], bool]) -> None:
        while not stopping() and self._unfinished():
            if self._nodes is not None:
                self._fill()
            self._collect(_LOOK_SECONDS)
            self._store.tend()
        while self._running and self._collect(0):
            pass

    def _unfinished(self) -> bool:
        while self._work and self._work[0].current is None:
            self._work.popleft()
        return bool(self._work)

    def _say(self, text: str) -> None:
        if time.monotonic() - self._told.get(text, -_REMIND_SECONDS) >= _REMIND_SECONDS:
            self._told[text] = time.monotonic()
            self._tell(text)

    def _survey(self, nodes: list[Node]) -> None:
        """Follow the cluster as nodes join and leave."""
        if (self._nodes or set()) - {node.id for node in nodes}:
            for batch in self._retries:  # its worker may have died with the node
                batch.crashes = max(0, batch.crashes - 1)
        self._nodes, self._cpus = {node.id for node in nodes}, int(sum(node.cpus for node in nodes))
        self._node_memory = int(max((node.memory for node in nodes if node.cpus >= 1), default=-1))
        for key, batch in list(self._running.items()):
            outgrown = batch.memory > self._node_memory and self._fits(batch.repeats)
            if outgrown or (not batch.wanted and batch.memory > self._node_memory):
                self._cluster.send(("cancel", key))
                self._retries.append(self._running.pop(key))
            elif self._cpus == 0:
                self._say("The cluster has no CPUs; waiting for workers to join")
            elif batch.memory > self._node_memory:
                self._say(
                    f"Runs on {batch.work.cell.point.size:,} variables need {_needs(batch.repeats) / 1e9:.1f} GB, and "
                    f"the largest node has {self._node_memory / 1e9:.1f} GB; waiting for a larger one to join"
                )

    def _fits(self, repeats: Repeats) -> bool:
        # A private Ray offers less than its machine has, and the machine was checked.
        return _needs(repeats) <= self._node_memory or not self._cluster.can_grow

    def _fill(self) -> None:
        capped = self._max_workers is not None and self._max_workers < self._cpus
        room = self._throttle.allows(self._max_workers if capped and self._max_workers else _TASKS_A_CPU * self._cpus)
        scouts = sum(batch.memory > self._node_memory for batch in self._running.values())
        placed = len(self._running) - scouts

        def admit(repeats: Repeats, limit: int) -> bool:
            nonlocal placed, scouts
            fits = self._fits(repeats)
            if (placed >= limit) if fits else (scouts >= min(_SCOUTS, self._max_workers or _SCOUTS)):
                return False
            placed, scouts = placed + fits, scouts + (not fits)
            return True

        for batch in [batch for batch in self._retries if batch.due <= time.monotonic()]:
            if batch.wanted and batch.crashes >= faults.MAX_ATTEMPTS:
                hint = " The code crashed, or hung past the time limit." * may_hang(batch.orders()[0])
                row = failure(f"its worker died {batch.crashes} times.{hint} {batch.cause}")
                self._record(batch, [row | {"output": batch.output}])
            elif batch.wanted:
                if not admit(batch.repeats, room):
                    continue
                self._submit(batch)
            self._retries.remove(batch)
        placed += sum(batch.crashes == 0 for batch in self._retries)  # or new tasks would pour into a bad moment
        for eager, limit in ((False, room), (True, min(room, self._cpus))):
            for work in self._work:
                if placed >= limit and self._cpus:
                    break
                while (most := work.may_start(eager)) and (repeats := work.current) and admit(repeats, limit):
                    fitting = int(_BATCH_SECONDS * repeats.timed / (repeats.seconds or 1))
                    self._submit(_Batch(work, repeats, repeats.take(min(most, max(1, fitting), _MAX_BATCH))))

    def _submit(self, batch: _Batch) -> None:
        if not batch.runs:  # another cell has made them
            self._record(batch, [])
            return
        # In coarse steps, since Ray leases workers anew for each distinct request.
        batch.memory = (_needs(batch.repeats) // _BASE_MEMORY + 1) * _BASE_MEMORY
        if self._fits(batch.repeats):
            batch.memory = min(batch.memory, self._node_memory)
        packed, key = _Packer(batch.orders()), next(self._keys)
        for code in packed.codes:
            if code.token not in self._codes_sent:
                self._codes_sent.add(code.token)
                self._cluster.send(("code", code.token, pickle.dumps(code)))
        self._running[key], names = batch, [code.token for code in packed.codes]
        payload = packed.payload.getvalue()
        if batch.needs_isolation:
            payload = ISOLATE + payload
        self._cluster.send(("submit", key, batch.memory, engine_hash(), payload, names))

    def _collect(self, timeout: float) -> bool:
        message = self._cluster.receive(timeout)
        match message:
            case ("nodes", nodes):
                self._survey(nodes)
            case ("done", key, answer) if key in self._running:
                self._take_answer(self._running.pop(key), pickle.loads(answer))
            case ("fault", key, fault) if key in self._running:
                self._set_back(self._running.pop(key), fault)
            case ("refused", why):
                raise SweepError(
                    f"a worker is refused: {why}, and this machine has {engine_hash()}. "
                    "Install the same gomea-bench on every node, and run the same command again"
                )
        return message is not None

    def _take_answer(self, batch: _Batch, answer: list[Row] | Crash) -> None:
        if isinstance(answer, Crash):
            batch.output = answer.output
            self._set_back(batch, Fault(faults.CRASHED, answer.cause))
        else:
            self._record(batch, answer)

    def _record(self, batch: _Batch, rows: list[Row]) -> None:
        # A batch that `take` emptied may have finished its series already.
        repeats, was_wanted = batch.repeats, batch.wanted or not batch.runs
        repeats.waiting.extendleft(run.repeat for run in reversed(batch.runs[len(rows) :]))
        for run, result in zip(batch.runs, rows, strict=False):
            row: Row = run.columns() | result | {"finished": datetime.now(UTC)}
            if self._streams.intersection(states := row.pop("streams", ())):
                row["warnings"] = "\n".join(filter(None, [row.get("warnings"), f"{row['problem']}: {SHARED_STREAM}"]))
            self._streams.update(states if len(self._streams) < _STREAMS_KEPT else ())
            if repeats.accept(run, row):
                self._store.add(row)
            self._on_result(batch.work, row)
        if was_wanted:
            batch.work.advance()
            if batch.work.current is None:
                self._on_finished(batch.work)

    def _set_back(self, batch: _Batch, fault: Fault) -> None:
        own, batch.setbacks = faults.is_runs_own(fault, batch.memory), batch.setbacks + 1
        if fault.kind == "OutOfMemoryError":
            self._throttle.tighten(min(self._cpus, len(self._running) + 1))
        if not own and batch.memory <= self._node_memory:
            self._say(faults.explain(fault))
        batch.due = time.monotonic() + faults.pause_after(1 if own else batch.setbacks)
        if own and len(batch.runs) > 1:  # one by one, so that only the guilty run can end up as failed
            self._retries += [_Batch(batch.work, batch.repeats, [run]) for run in batch.runs]
        else:
            batch.crashes, batch.cause = batch.crashes + own, f"{fault.kind}: {fault.text[:500]}"
            self._retries.append(batch)
