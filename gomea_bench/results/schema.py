"""The tables in a result folder. docs/results.md describes each column."""

import math
from typing import Any, NamedTuple

import pyarrow as pa

FORMAT_VERSION = 4
FORMAT_KEY = b"gomea_bench.format"
# On a compacted file: the names of the files whose rows it took over.
REPLACES_KEY = b"gomea_bench.replaces"
RUNS_FOLDER, SWEEPS_FOLDER, BISECTIONS_FILE = "runs", "sweeps", "bisections.parquet"
CODE_CHECKSUMS_FILE = "code-checksums.json"
LEASES_FOLDER = "leases"
JOBS_FOLDER = "jobs"  # each sweep's job, and the names of its files
INPUTS_FOLDER = "inputs"  # those files, each named by the hash of its content
REDONE_FOLDER = "redone"
DAMAGED_FOLDER = "damaged"

_TEXT, _INT, _REAL, _FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
_POINTS = pa.list_(pa.list_(_REAL))
_OF_FRONTS = {"front": _POINTS, "front_solutions": pa.list_(_TEXT), "progress": _POINTS, "target_front": _POINTS}
# The columns of runs that format 4 added. A line here is all that a new optional column needs.
_RUN_SINCE_FORMAT_4 = {
    "libraries": _TEXT,  # "name version, name version" of the installed libraries that the user's code imports
    "race_round": _INT,  # the round of a race that the run was made for
    "output": _TEXT,  # the end of what the user's code printed
    "has_diagnostics": _FLAG,
    "diagnostic_names": pa.list_(_TEXT),
    "diagnostics": _POINTS,  # a list of values for each name
}
_SETTINGS_SINCE_FORMAT_4 = {"linkage": _TEXT, "mixing": _TEXT, "relearn": _REAL}
SETTINGS = {
    "method": _TEXT,
    "scheme": _TEXT,
    "population": _INT,
    "hill_climber": _TEXT,
    "donor_search": _FLAG,
    "similarity": _TEXT,
    "filtered": _FLAG,
    "order": _TEXT,
    "forced_improvement": _FLAG,
    "tournament": _FLAG,
    "threshold": _REAL,
    "growth": _TEXT,
    "max_generations": _INT,
    "max_order": _INT,
    "cache": _FLAG,
    "options": _TEXT,
    "function": _TEXT,
    **_SETTINGS_SINCE_FORMAT_4,
}
_CELL = {
    "problem": _TEXT,
    "size": _INT,
    "algorithm": _TEXT,
    "instance_set": _TEXT,
    "variant": _TEXT,
    "job_seed": _INT,
    "bisection": _INT,  # which of the cell's independent bisections, from 0
    "max_evaluations": _INT,
    "max_seconds": _REAL,
    "engine": _INT,
    "finished": pa.timestamp("us", "UTC"),
    "format": _INT,
}
_RUN = {
    "run_id": _TEXT,
    **_CELL,
    "instance": _TEXT,
    "repeat": _INT,
    "seed": _INT,
    "solved": _FLAG,
    "status": _TEXT,
    "evaluations": _INT,
    "seconds": _REAL,
    "fitness": _REAL,
    "target": _REAL,
    "target_status": _TEXT,
    "beat_best_known": _FLAG,
    "minimize": _FLAG,
    "scramble": _FLAG,
    "checksum": _TEXT,
    "trial_id": _TEXT,
    "phase": _TEXT,
    "evaluation": _TEXT,
    "preset": _TEXT,
    "published_as": _TEXT,
    **SETTINGS,
    "solution": _TEXT,
    "trace_evaluations": pa.list_(_INT),
    "trace_fitness": pa.list_(_REAL),
    "explanation": _TEXT,
    "violation": _REAL,
    "noisy": _INT,
    "standard_error": _REAL,
    "failures": _INT,
    "labels": _TEXT,
    "directions": _TEXT,
    **_OF_FRONTS,
    "thinned": _FLAG,
    "cost": _REAL,
    "broken_hard_clauses": _INT,
    "file_format": _TEXT,
    "warnings": _TEXT,
    "interactions": pa.list_(pa.list_(pa.int32())),
    "fallback": _TEXT,
    "error": _TEXT,
    "host": _TEXT,
    "cpu": _TEXT,
    "versions": _TEXT,
    **_RUN_SINCE_FORMAT_4,
}
_BISECTION = {
    "bisection_id": _TEXT,
    **_CELL,
    "repeats": _INT,
    "population": _INT,
    "succeeded": _FLAG,
    "median_evaluations": _REAL,
    "chosen": _FLAG,
    "run_ids": pa.list_(_TEXT),
    "confirmation_ids": pa.list_(_TEXT),
}
# A sweep's record, written before its first run: a row for each cell, or for each bisection of it.
_RECORD = {
    **{"started" if name == "finished" else name: kind for name, kind in _CELL.items()},
    "evaluation": _TEXT,
    "population": _INT,
    "scramble": _FLAG,
    "minimize": _FLAG,
    "file_format": _TEXT,
    "doubts": _TEXT,
    "repeats": _INT,
    "bisection_id": _TEXT,
    "trial_ids": pa.list_(_TEXT),
    "run_ids": pa.list_(_TEXT),
}
RUNS, BISECTIONS, RECORD = (
    pa.schema(columns, {FORMAT_KEY: str(FORMAT_VERSION)}) for columns in (_RUN, _BISECTION, _RECORD)
)
# Older files lack these columns, which then read as empty.
SINCE_FORMAT_2 = frozenset(
    {"cost", "broken_hard_clauses", "file_format", "warnings", "doubts", "cache", "explanation", "violation"}
)
SINCE_FORMAT_3 = frozenset({"noisy", "standard_error", "failures", "labels", "directions", *_OF_FRONTS, "thinned"})
SINCE_FORMAT_4 = frozenset({"bisection", *_RUN_SINCE_FORMAT_4, *_SETTINGS_SINCE_FORMAT_4})
OPTIONAL = SINCE_FORMAT_2 | SINCE_FORMAT_3 | SINCE_FORMAT_4
BULKY = (
    "solution",
    "trace_evaluations",
    "trace_fitness",
    "interactions",
    "diagnostic_names",
    "diagnostics",
    "output",
    *_OF_FRONTS,
)
IMPORTED = "imported"  # the method of a run from another program's log

Row = dict[str, Any]


class Limits(NamedTuple):
    """Infinity is no limit."""

    max_evaluations: float
    max_seconds: float

    @classmethod
    def of(cls, max_evaluations: float | None, max_seconds: float | None) -> "Limits":
        return cls(float(max_evaluations or math.inf), float(max_seconds or math.inf))

    def admit(self, runs: Any) -> Any:
        """Whether stored runs are what these limits would give. On one run, or on columns of them.

        An algorithm never sees its limits, so a run that ended by itself within them still applies.
        A stored run's absent limits must be infinity here.
        """
        same_budget = runs["max_evaluations"] == self.max_evaluations
        fits = (runs["evaluations"] <= self.max_evaluations) & (runs["seconds"] <= self.max_seconds)
        status = runs["status"]
        # At the last evaluation allowed, the limit strikes before an algorithm can end by itself.
        spare = runs["evaluations"] < self.max_evaluations
        own_end = (status == "solved") | (
            ((status == "converged") | (status == "generation_limit") | (status == "exhausted")) & spare
        )
        same_limits = same_budget & (runs["max_seconds"] == self.max_seconds)
        return same_limits | (fits & (own_end | ((status == "evaluation_limit") & same_budget)))

    def __str__(self) -> str:
        parts = [f"{self.max_evaluations:,.0f} evaluations", f"{self.max_seconds:g} s"]
        return ", ".join(part for part, limit in zip(parts, self, strict=True) if limit < math.inf) or "no limit"


LIMITS = list(Limits._fields)
