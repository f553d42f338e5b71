"""`--redo NAME`: set the stored runs of an algorithm or a problem aside, so that the sweep makes them again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import pyarrow as pa
import pyarrow.compute as pc

from gomea_bench.errors import InputError, unknown
from gomea_bench.experiment.plan import Cell, Plan
from gomea_bench.results import schema
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import read_runs, run_files
from gomea_bench.results.schema import Row
from gomea_bench.results.store import open_store

_COLUMNS = ["variant", "size", "instance_set", "checksum"]


def set_aside(
    plan: Plan, names: Sequence[str], folder: Location, tell: Callable[[str], None], pretend: bool = False
) -> None:
    """Set aside the runs of those cells of a sweep that some names mean, under any limits and any job seed.

    Args:
        plan: The sweep.
        names: Labels of algorithms or problems, or presets; commas and * work. With none, nothing is done.
        folder: The result folder.
        tell: Shows a message.
        pretend: Only say how many runs it would be.

    Raises:
        InputError: If a name means nothing in the plan.
    """
    if not names:
        return
    redo = _Redo(plan, names)
    if pretend:
        tell(f"--redo would set aside {redo.count(folder):,} runs, which are counted as done below.")
    else:
        redo.carry_out(folder, tell)


class _Redo:
    """The runs that some names mean."""

    def __init__(self, plan: Plan, names: Sequence[str]) -> None:
        cells = _cells_named(plan, names)
        # A cell may use a run that was stored for another set of instances, so its own instances count too.
        instances = {
            point: {point.instance_set, *(point.for_repeat(repeat).checksum for repeat in range(plan.job.repeats))}
            for point in {cell.point for cell in cells}
        }
        self._keys = {
            f"{cell.variant.key} {cell.point.size} {each}" for cell in cells for each in instances[cell.point]
        }
        self._key_array = pa.array(list(self._keys), pa.string())

    def count(self, folder: Location) -> int:
        """How many stored runs `carry_out` would set aside."""
        return pc.sum(self._is_meant(read_runs(folder, _COLUMNS)), min_count=0).as_py() if run_files(folder) else 0

    def carry_out(self, folder: Location, tell: Callable[[str], None]) -> None:
        with open_store(folder, tell) as store:
            tables = store.recover(["run_id", *_COLUMNS])
            ids = {run_id for table in tables for run_id in table.filter(self._is_meant(table))["run_id"].to_pylist()}

            def is_of_those_runs(bisection: Row) -> bool:
                key = f"{bisection['variant']} {bisection['size']} {bisection['instance_set']}"
                return key in self._keys or not ids.isdisjoint(bisection["run_ids"])

            count = store.set_aside(self._is_meant, is_of_those_runs)
        tell(
            f"{count:,} runs no longer count, and are kept in {folder / schema.REDONE_FOLDER}. "
            "If this sweep is interrupted, resume it without --redo."
        )

    def _is_meant(self, runs: pa.Table) -> pa.Array:
        def is_key(column: str) -> pa.Array:
            keys = pc.binary_join_element_wise(runs["variant"], runs["size"].cast(pa.string()), runs[column], " ")
            return pc.is_in(keys, self._key_array)

        return pc.or_(is_key("instance_set"), is_key("checksum"))


def _cells_named(plan: Plan, names: Sequence[str]) -> list[Cell]:
    def names_of(cell: Cell) -> list[str]:
        return [cell.point.label, cell.variant.label, cell.variant.preset or cell.variant.label.split()[0]]

    cells = replace(plan, points=[*plan.points, *plan.smaller_points]).cells()  # a race runs on both
    named: list[Cell] = []
    for pattern in (part.strip().lower() for each in names for part in each.split(",")):
        hits = [
            cell
            for cell in cells
            if any(name.lower() == pattern or fnmatchcase(name.lower(), pattern) for name in names_of(cell))
        ]
        if not hits:
            known = dict.fromkeys(name for cell in cells for name in names_of(cell)[::2])
            raise InputError(f"--redo: {unknown('algorithm or problem', pattern, known)}")
        named += hits
    return named
