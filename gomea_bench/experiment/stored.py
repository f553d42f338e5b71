"""Which runs a folder already holds: a compact index, so that the driver's memory stays flat."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gomea_bench.experiment.plan import PlannedRun, run_id
from gomea_bench.results.schema import Limits

_NUMBERS = ("evaluations", "seconds", "max_evaluations", "max_seconds")
_ENTRY = np.dtype(
    [("trial_id", "S16"), ("status", "S16"), ("has_diagnostics", bool), *((name, float) for name in _NUMBERS)]
)
COLUMNS = ("trial_id", "status", "has_diagnostics", *_NUMBERS)


class Outcome(NamedTuple):
    run_id: str
    status: str
    evaluations: float


class Stored:
    def __init__(self, batches: Iterable[pa.RecordBatch | pa.Table], retry_failed: bool = False) -> None:
        self._new: dict[str, Outcome] = {}
        parts = [np.empty(0, _ENTRY)]
        for batch in batches:
            parts.append(np.empty(len(batch), _ENTRY))
            for name in COLUMNS:
                values = batch[name].to_numpy(zero_copy_only=False)
                parts[-1][name] = np.nan_to_num(values, nan=np.inf) if name in _NUMBERS else values
        entries = np.concatenate(parts)
        entries = entries[entries["status"] != b"failed"] if retry_failed else entries
        # Sorted in full, so that the order of the files decides nothing. A failed row comes before its retry.
        limits = entries["max_seconds"], entries["max_evaluations"]
        self._entries = entries[np.lexsort((entries["status"] != b"failed", *limits, entries["trial_id"]))]
        self._trials = np.ascontiguousarray(self._entries["trial_id"])

    def note(self, run: PlannedRun, outcome: Outcome) -> Outcome:
        """Take note of a result for the other cells that have this run. Returns the one that came first."""
        return self._new.setdefault(run.trial_id, outcome) if run.series.cell.overlaps else outcome

    def find(self, run: PlannedRun) -> Outcome | None:
        """A stored run that is what this one would be: itself, or else one made under other limits."""
        if run.trial_id in self._new:
            return self._new[run.trial_id]
        trial, limits, found = run.trial_id.encode(), run.series.cell.limits, None
        i = int(self._trials.searchsorted(trial)) if len(self._trials) else 0
        while i < len(self._trials) and self._trials[i] == trial:
            entry = dict(zip(COLUMNS, self._entries[i].item(), strict=True))
            entry["status"], own = (
                entry["status"].decode(),
                Limits(entry["max_evaluations"], entry["max_seconds"]),
            )
            lacks_diagnostics = run.series.cell.diagnostics and not entry["has_diagnostics"]
            is_usable = limits.admit(entry) and (entry["status"] == "failed" or not lacks_diagnostics)
            if is_usable and (found is None or own == limits):
                found = Outcome(run_id(run.trial_id, own), entry["status"], entry["evaluations"])
            i += 1
        return found
