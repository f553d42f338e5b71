"""A sweep from start to end: what is missing, then Ray, then the store."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from rich.console import Console

from gomea_bench.api.request import check_memory
from gomea_bench.experiment.cluster import connect, users_ray
from gomea_bench.experiment.estimating.remaining import model_of, stored_groups
from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.progress import SweepProgress
from gomea_bench.experiment.racing.rounds import RunStage, run_rounds
from gomea_bench.experiment.recording import begin, count_left
from gomea_bench.experiment.scheduler import Scheduler, Work
from gomea_bench.results.folders import Location
from gomea_bench.results.races import RACE_FILE
from gomea_bench.results.schema import Limits, Row
from gomea_bench.results.store import Store, open_store


def run_sweep(
    plan: Plan,
    folder: Location,
    console: Console,
    address: str | None,
    workers: int | None,
    retry_failed: bool,
    on_recorded: Callable[[int], object] = lambda _: None,
) -> int:
    """Returns the number of the job's runs that are stored as failed. Ctrl-C and SIGTERM save, then raise."""
    if address == "local" or not (address or users_ray()):
        for variant in plan.variants:
            check_memory(max(point.size for point in plan.points), variant.settings)
    for warning in plan.warnings():
        console.print(f"Warning: {warning}")
    with open_store(folder, console.print) as store:
        with contextlib.ExitStack() as stack:
            on_ray = _OnRay(stack, plan, store, console, address, workers)
            failed = run_stages(plan, store, retry_failed, on_ray.run_stage, on_recorded)
        if not on_ray.has_started:
            console.print("Nothing to run: all results are stored.")
        store.flush()
        if retry_failed or plan.job.diagnostics:
            store.drop_superseded()
        store.compact()
    return failed


def run_stages(
    plan: Plan,
    store: Store,
    retry_failed: bool,
    run_stage: RunStage,
    on_recorded: Callable[[int], object] = lambda _: None,
) -> int:
    """Run what is missing of a plan: a race's rounds, if it has them, and then the sweep that the folder records.

    Args:
        plan: The job.
        store: Of its folder.
        retry_failed: Whether to redo the runs that are stored as failed.
        run_stage: Makes and stores the runs.
        on_recorded: Gets the sweep's number, once it is recorded.

    Returns:
        The number of the job's runs that are stored as failed.
    """
    race = run_rounds(plan, store, retry_failed, run_stage) if plan.job.race else None
    number, work = begin(race.final() if race else plan, store, retry_failed)
    if race:
        store.write_text(RACE_FILE, race.log(number).as_json())
    on_recorded(number)
    if any(each.current for each in work):
        run_stage(work, "final:" if race else "", lambda _: None)
    return sum(each.failed for each in work) + (race.failed if race else 0)


class _StagedScheduler(Scheduler):
    """A scheduler that is given its work stage by stage."""

    def add(self, work: list[Work]) -> None:
        self._work.extend(work)

    def count_cores(self) -> int:
        return min(self._cpus, self._max_workers or self._cpus)


class _OnRay:
    """Runs stages on one cluster, which it joins for the first and leaves when `stack` closes."""

    def __init__(
        self,
        stack: contextlib.ExitStack,
        plan: Plan,
        store: Store,
        console: Console,
        address: str | None,
        workers: int | None,
    ) -> None:
        self.has_started = False
        self._stack = stack
        self._plan = plan
        self._store = store
        self._console = console
        self._address = address
        self._workers = workers
        self._on_row: Callable[[Row], None] = lambda _: None

    def run_stage(self, work: list[Work], title: str, on_row: Callable[[Row], None]) -> None:
        if not self.has_started:
            self._console.print(f"{self._announcement(work)} A machine's first run compiles the engine, once.")
            self._start()
        self._on_row = on_row
        self._progress.start_stage(work, title)
        self._scheduler.add(work)
        try:
            self._scheduler.run(self._stop.is_set)
        finally:
            self._store.flush()
        self._progress.end_stage()
        if self._stop.is_set():
            raise KeyboardInterrupt

    def _announcement(self, work: list[Work]) -> str:
        if self._plan.job.race:
            return f"Racing {len(self._plan.variants):,} variants."
        counts = zip(count_left(work), ("runs", "bisections"), strict=True)
        return " and ".join(f"{count:,} {kind}" for count, kind in counts if count) + " to do."

    def _start(self) -> None:
        self.has_started = True
        plan, console = self._plan, self._console
        labels = {point.instance_set: point.label for point in (*plan.points, *plan.smaller_points)}
        stored = stored_groups(self._store.folder, labels) if console.is_terminal else []  # else no forecast is shown
        model = model_of(stored, Limits.of(plan.job.max_evaluations, plan.job.max_seconds))
        self._progress = SweepProgress(console, model, count_cores=lambda: self._scheduler.count_cores())
        self._stop = self._stack.enter_context(_deferred_stop())
        cluster = self._stack.enter_context(connect(self._address, self._workers))
        self._stack.enter_context(self._progress.display)
        self._scheduler: _StagedScheduler = _StagedScheduler(
            cluster, [], self._store, self._workers, self._on_result, self._progress.on_finished, console.print
        )

    def _on_result(self, work: Work, row: Row) -> None:
        self._on_row(row)
        self._progress.on_result(work, row)


@contextlib.contextmanager
def _deferred_stop() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a flag, so that they cannot strike in the middle of a write."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = [(number, signal.signal(number, lambda *_: stop.set())) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in before:
            signal.signal(number, handler)
