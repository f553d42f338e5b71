"""A sweep from start to end: what is missing, then Ray, then the store."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from gomea_bench.experiment.bisection import Bisection, bisection_id
from gomea_bench.experiment.cluster import connect, users_ray
from gomea_bench.experiment.plan import Plan, Series
from gomea_bench.experiment.scheduler import Scheduler, Work
from gomea_bench.experiment.stored import COLUMNS, Stored
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.schema import CODE_CHECKSUMS_FILE, Row
from gomea_bench.results.store import Store, open_store
from gomea_bench.running.request import check_memory

_FAILURES_SHOWN, _WARNINGS_SHOWN = 3, 10


def remaining(plan: Plan, stored: Stored, save: Callable[[list[Row]], None] = lambda _: None) -> list[Work]:
    return [
        Bisection(cell, stored, save) if cell.variant.bisection else FixedWork(cell, stored) for cell in plan.cells()
    ]


def begin(plan: Plan, store: Store, retry_failed: bool = False) -> tuple[int, list[Work]]:
    """Record what the sweep means. Returns its number, and what is left of it."""
    stored, work = Stored(store.recover(COLUMNS), retry_failed), list[Work]()
    if checksums := plan.code_checksums.to_store():
        store.write_text(CODE_CHECKSUMS_FILE, checksums)

    def cells() -> Iterator[Row]:
        for cell in plan.cells():
            ids, searches = list[tuple[str, str]](), cell.variant.bisection
            work.append(Bisection(cell, stored, store.add_bisection) if searches else FixedWork(cell, stored, ids))
            first = Series(cell, cell.variant.settings).run(0).columns()
            yield cell.columns() | {
                **{key: first[key] for key in ("evaluation", "population", "scramble", "minimize")},
                "file_format": cell.point.file_format,
                "doubts": "\n".join(cell.point.warnings) or None,
                "repeats": plan.job.repeats,
                "bisection_id": bisection_id(cell) if searches else None,
                "trial_ids": [trial for trial, _ in ids],
                "run_ids": [run for _, run in ids],
            }

    return store.record(cells()), work


def count_left(work: list[Work]) -> tuple[int, int]:
    """The fixed runs, and the bisections, that are not finished."""
    runs = sum(each.current.unfinished for each in work if isinstance(each, FixedWork) and each.current)
    return runs, sum(isinstance(each, Bisection) and each.current is not None for each in work)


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
            todo = [f"{runs:,} runs"] * bool(runs) + [f"{bisections:,} bisections"] * bool(bisections)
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
