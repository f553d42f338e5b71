"""Repeat a stored run in this process, and compare the two."""

import json
import tempfile
import traceback
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from gomea_bench.errors import InputError
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.execution.execution import execute_run
from gomea_bench.execution.result import Result
from gomea_bench.experiment.replaying.restoring import KeptJob
from gomea_bench.experiment.worker import result_columns
from gomea_bench.methods import revision
from gomea_bench.results import schema
from gomea_bench.results.folders import Folder, locate
from gomea_bench.results.reading import read_runs
from gomea_bench.results.schema import Row

_COMPARED = ("status", "evaluations", "fitness", "violation")
_COMPARED_BULKY = ("solution", "trace_evaluations", "trace_fitness", "front", "front_solutions")
_SPARE_EVALUATIONS = 1000


def replay(folder: Folder, run_id: str) -> Result:
    """Repeat a stored run in this process, from the job, code and files that the folder keeps.

    This runs the stored code, so trust the folder as you would a script. A warning says if the run does not match the
    stored one. A run that failed raises its exception again, for your debugger.

    Args:
        folder: A result folder, as a path or a URL.
        run_id: From the column `run_id`.

    Raises:
        InputError: If the folder lacks the run or its job.
    """
    stored = StoredRun.find(folder, run_id)
    result = stored.repeat()
    if differences := stored.differences(result):
        warnings.warn(f"run {run_id} does not match the stored one: {'; '.join(differences)}", stacklevel=2)
    return result


@dataclass(frozen=True)
class StoredRun:
    """A stored row, and the run that it describes."""

    row: Row
    spec: RunSpec

    @classmethod
    def find(cls, folder: Folder, run_id: str) -> "StoredRun":
        location = locate(folder)
        rows = read_runs(location, run_ids=pa.array([str(run_id).strip()])).to_pylist()
        if not rows:
            raise InputError(f"{location} has no run {run_id!r}; take one from the column run_id, or from `status`")
        row = max(rows, key=lambda each: (each["status"] != "failed", each["finished"]))
        job = KeptJob(location, row)
        with tempfile.TemporaryDirectory(prefix="gomea-bench-replay-") as scratch:
            problem = job.problem(Path(scratch))
        max_evaluations, max_seconds = _limits_for(row)
        spec = RunSpec(
            problem=problem,
            settings=job.settings(),
            seed=row["seed"],
            max_evaluations=max_evaluations,
            max_seconds=max_seconds,
            evaluation=row["evaluation"],
            diagnostics=bool(row["has_diagnostics"]),
        )
        return cls(row, spec)

    def repeat(self) -> Result:
        result = execute_run(self.spec, in_sweep=True)
        if self.row["status"] == "time_limit" and result.status == "evaluation_limit":
            return replace(result, status="time_limit")  # see `_limits_for`
        return result

    def differences(self, result: Result) -> list[str]:
        """How a result differs from the stored run, and then the likely reasons. Empty if it matches."""
        stored = self.row
        # Through Arrow, so that both have the same types.
        now = pa.RecordBatch.from_pylist([result_columns(result, self.spec)], schema.RUNS).to_pylist()[0]

        def differs(name: str) -> bool:
            return json.dumps(stored[name]) != json.dumps(now[name])  # as text, NaN equals itself

        found = [f"{name} was {stored[name]}, and is now {now[name]}" for name in filter(differs, _COMPARED)]
        if stored["status"] != "failed":
            # Format 1 kept only a part of a trace.
            bulky = [name for name in _COMPARED_BULKY if stored["format"] > 1 or not name.startswith("trace")]
            found += [f"{name} differs" for name in filter(differs, bulky)]
        return found + self._reasons() if found else []

    def differences_of_failure(self, error: BaseException) -> list[str]:
        """Like `differences`, for a repeat that raised. It matches if the stored run raised the same."""
        raised = traceback.format_exception_only(type(error), error)[0].strip()
        if self.row["status"] != "failed":
            return [f"status was {self.row['status']}, and now it raises {raised}", *self._reasons()]
        is_same = f"{type(error).__name__}: {error}".removesuffix(": ") in self.row["error"]
        return [] if is_same else [f"it failed in another way, and now raises {raised}", *self._reasons()]

    def _reasons(self) -> list[str]:
        reasons = []
        if self.row["engine"] != revision(self.spec.settings.method):
            reasons.append(f"the algorithm has been revised since {self.row['versions']}")
        if self.row["checksum"] != self.spec.problem.checksum:
            reasons.append("the instance is not the same")
        if self.row["noisy"]:
            reasons.append("the objective is noisy")
        if self.row["libraries"]:
            reasons.append(f"the stored run used {self.row['libraries']}")
        return reasons


def _limits_for(row: Row) -> tuple[int | None, float | None]:
    """Limits that do not depend on this machine's speed, or on pauses in a debugger. An algorithm never sees them."""
    if row["max_seconds"] is None or row["status"] == "failed" or not row["evaluations"]:
        return row["max_evaluations"], row["max_seconds"]
    if row["status"] == "time_limit":
        return row["evaluations"], None
    return row["max_evaluations"] or 2 * row["evaluations"] + _SPARE_EVALUATIONS, None
