"""The start of a sweep: record in the folder what it means, and find what is left of it."""

from collections.abc import Callable, Iterator

from gomea_bench.experiment.bisection import Bisection, bisection_id
from gomea_bench.experiment.plan import Plan, Series
from gomea_bench.experiment.replaying.keeping import keep_job
from gomea_bench.experiment.scheduler import Work
from gomea_bench.experiment.stored import COLUMNS, Stored
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.schema import CODE_CHECKSUMS_FILE, Row
from gomea_bench.results.store import Store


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

    number = store.record(cells())
    keep_job(plan, store, number)
    return number, work


def count_left(work: list[Work]) -> tuple[int, int]:
    """The fixed runs, and the bisections, that are not finished."""
    runs = sum(each.current.unfinished for each in work if isinstance(each, FixedWork) and each.current)
    return runs, sum(isinstance(each, Bisection) and each.current is not None for each in work)
