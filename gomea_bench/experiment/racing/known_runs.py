"""The runs that a race can judge by: those in the folder, and those that it has made since."""

import math
from collections import defaultdict
from collections.abc import Iterable

from gomea_bench.experiment.plan import PlannedRun, run_id
from gomea_bench.experiment.stored import Outcome
from gomea_bench.results.schema import LIMITS, Limits, Row

_NUMBERS = ("evaluations", "seconds", *LIMITS)  # infinite where a row has none
COLUMNS = ("trial_id", "variant", "status", "fitness", "minimize", "violation", "broken_hard_clauses", *_NUMBERS)


class RaceRuns:
    """Answers what a planned run would give, however the run that shows it was limited.

    Attributes:
        met_time_limit: Whether any answer was a run that met its time limit, and so depends on the machine.
    """

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.met_time_limit = False
        self._by_trial: dict[str, list[Row]] = defaultdict(list)
        self._new: dict[str, Outcome] = {}
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        entry = {name: row.get(name) for name in COLUMNS}
        entry |= {name: math.inf for name in _NUMBERS if entry[name] is None}
        self._by_trial[row["trial_id"]].append(entry)

    def note(self, run: PlannedRun, outcome: Outcome) -> Outcome:
        """Returns the first result of this run, which two problems of a job may share."""
        self.met_time_limit |= outcome.status == "time_limit"
        return self._new.setdefault(outcome.run_id, outcome)

    def find(self, run: PlannedRun) -> Outcome | None:
        row = self.row_of(run)
        if row is None:
            return None
        own_limits = Limits(float(row["max_evaluations"]), float(row["max_seconds"]))
        return Outcome(run_id(run.trial_id, own_limits), row["status"], row["evaluations"])

    def row_of(self, run: PlannedRun) -> Row | None:
        """The columns that a race needs of this run, or None if it has to be made."""
        limits = run.series.cell.limits
        entries = self._by_trial.get(run.trial_id, [])
        ended = [entry for entry in entries if entry["status"] != "failed"]
        candidates = [entry for entry in ended if limits.admit(entry)]
        if run.series.cell.is_stopped_early:
            candidates += [_as_stopped(entry, limits) for entry in ended if _would_be_stopped(entry, limits)]
        candidates += [entry for entry in entries if entry["status"] == "failed" and limits.admit(entry)]
        if not candidates:
            return None
        self.met_time_limit |= candidates[0]["status"] == "time_limit"
        return candidates[0]


def _would_be_stopped(entry: Row, limits: Limits) -> bool:
    """An algorithm never sees its limits, so a run that was unsolved at some point would be so again."""
    used_up_its_time = entry["status"] == "time_limit" and entry["max_seconds"] == limits.max_seconds
    return bool(entry["evaluations"] > limits.max_evaluations or used_up_its_time)


def _as_stopped(entry: Row, limits: Limits) -> Row:
    """Its fitness at that point is not known, and a stopped run is not judged by it."""
    if entry["evaluations"] <= limits.max_evaluations:
        return entry
    return entry | {"status": "evaluation_limit", "evaluations": limits.max_evaluations, "fitness": None}
