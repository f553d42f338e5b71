"""A sweep from start to end: what is missing, then Ray, then the store."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from gomea_bench.api.request import check_memory
from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.cluster import connect, users_ray
from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.recording import begin, count_left
from gomea_bench.experiment.scheduler import Scheduler, Work
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.schema import Row
from gomea_bench.results.store import Store, open_store

_FAILURES_SHOWN, _WARNINGS_SHOWN = 3, 10


def run_sweep(
    plan: Plan,
    folder: Path,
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
        number, work = begin(plan, store, retry_failed)
        on_recorded(number)
        runs, bisections = count_left(work)
        if runs or bisections:
            todo = [f"{count:,} {kind}" for count, kind in ((runs, "runs"), (bisections, "bisections")) if count]
            console.print(f"{' and '.join(todo)} to do. A machine's first run compiles the engine, once.")
            _run_on_ray(work, store, console, address, workers)
        else:
            console.print("Nothing to run: all results are stored.")
        store.flush()
        if retry_failed or plan.job.diagnostics:
            store.drop_superseded()
        store.compact()
    return sum(each.failed for each in work)


def _run_on_ray(work: list[Work], store: Store, console: Console, address: str | None, workers: int | None) -> None:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    progress, (runs, bisections) = Progress(*columns, console=console, refresh_per_second=4), count_left(work)
    bars = {
        FixedWork: progress.add_task("runs", total=runs, visible=runs > 0),
        Bisection: progress.add_task("bisections", total=bisections, visible=bisections > 0),
    }
    causes, said = set[str](), set[str]()

    def on_result(each: Work, row: Row) -> None:
        if isinstance(each, FixedWork):
            progress.advance(bars[FixedWork])
        for text in set((row.get("warnings") or "").splitlines()) - said if len(said) < _WARNINGS_SHOWN else ():
            said.add(text)
            console.print(f"Warning: {text}")
        if row["status"] == "failed" and row["error"] not in causes and len(causes) < _FAILURES_SHOWN:
            causes.add(row["error"])
            console.print(f"A run of {row['algorithm']} on {row['problem']} {row['size']} failed:\n{row['error']}")

    def on_finished(each: Work) -> None:
        if isinstance(each, Bisection):
            progress.advance(bars[Bisection])

    with _deferred_stop() as stop, connect(address, workers) as cluster, progress:
        try:
            Scheduler(cluster, work, store, workers, on_result, on_finished, console.print).run(stop.is_set)
        finally:
            store.flush()
        progress.update(bars[FixedWork], completed=runs - count_left(work)[0])  # with the runs that cells shared
    if stop.is_set():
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
