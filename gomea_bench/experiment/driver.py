"""A sweep from start to end: what is missing, then Ray, then the store."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from gomea_bench.algorithms.optimize import check_memory
from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.cluster import connect
from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.scheduler import Scheduler, Work
from gomea_bench.experiment.store import Store, open_store
from gomea_bench.experiment.stored import Stored
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.schema import Row

_FAILURES_SHOWN = 3


def remaining(plan: Plan, stored: Stored, save: Callable[[list[Row]], None] = lambda _: None) -> list[Work]:
    return [
        Bisection(cell, stored, save) if cell.variant.bisection else FixedWork(cell, stored) for cell in plan.cells()
    ]


def count_left(work: list[Work]) -> tuple[int, int]:
    """The fixed runs, and the bisections, that are not finished."""
    runs = sum(each.current.unfinished for each in work if isinstance(each, FixedWork) and each.current)
    return runs, sum(isinstance(each, Bisection) and each.current is not None for each in work)


def run_sweep(
    plan: Plan, folder: Path, console: Console, address: str | None, workers: int | None, retry_failed: bool
) -> int:
    """Returns the number of the job's runs that are stored as failed. Ctrl-C and SIGTERM save, then raise."""
    if not address:
        for variant in plan.variants:
            check_memory(max(point.size for point in plan.points), variant.settings)
    with open_store(folder, console.print) as store:
        work = remaining(plan, store.recover(retry_failed), store.add_bisection)
        runs, bisections = count_left(work)
        if runs or bisections:
            todo = [f"{runs:,} runs"] * bool(runs) + [f"{bisections:,} bisections"] * bool(bisections)
            console.print(f"{' and '.join(todo)} to do. A machine's first run compiles the engine, once.")
            _run_on_ray(work, store, console, address, workers)
        else:
            console.print("Nothing to run: all results are stored.")
        store.flush()
        store.compact()
    return sum(each.failed for each in work)


def _run_on_ray(work: list[Work], store: Store, console: Console, address: str | None, workers: int | None) -> None:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    progress, (runs, bisections) = Progress(*columns, console=console, refresh_per_second=4), count_left(work)
    bars = {
        FixedWork: progress.add_task("runs", total=runs, visible=runs > 0),
        Bisection: progress.add_task("bisections", total=bisections, visible=bisections > 0),
    }
    causes: set[str] = set()

    def on_result(each: Work, row: Row) -> None:
        if isinstance(each, FixedWork):
            progress.advance(bars[FixedWork])
        if row["status"] == "failed" and row["error"] not in causes and len(causes) < _FAILURES_SHOWN:
            causes.add(row["error"])
            console.print(f"A run of {row['algorithm']} on {row['problem']} {row['size']} failed:\n{row['error']}")

    def on_finished(each: Work) -> None:
        if isinstance(each, Bisection):
            progress.advance(bars[Bisection])

    # Ray sets its own SIGTERM handler as it starts, so ours goes in before and again after.
    with _deferred_stop() as early, connect(address, workers) as ray, _deferred_stop() as late, progress:
        scheduler = Scheduler(ray, work, store, workers, on_result, on_finished, console.print)
        try:
            scheduler.run(lambda: early.is_set() or late.is_set())
        finally:
            store.flush()
    if early.is_set() or late.is_set():
        raise KeyboardInterrupt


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
