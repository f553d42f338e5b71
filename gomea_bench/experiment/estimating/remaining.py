"""The cost model of a result folder, and the time that its sweep still needs. Imports neither Ray nor numba."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pyarrow.compute as pc

from gomea_bench.experiment.estimating.model import (
    BISECTION_RUNS,
    SECONDS_BETWEEN_RUNS,
    CostModel,
    Subject,
    family_of,
)
from gomea_bench.results import schema
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import read_bisections, read_runs, read_table, record_files, run_files
from gomea_bench.results.schema import LIMITS, Limits, Row

_ALIKE = ["instance_set", "size", "variant", "method", "scheme", "phase", "status", *LIMITS]
_LEAST_SHARE_LEFT = 0.1  # of a bisection that has made more runs than expected


class Pending(NamedTuple):
    """Runs of one cell that are still to be made."""

    subject: Subject
    size: int
    limits: Limits
    runs: float


def seconds_for(model: CostModel, pending: Iterable[Pending]) -> float | None:
    """The core-seconds of these runs; None if the model knows no run yet."""
    total = 0.0
    for each in pending:
        cost = model.predict(each.subject, each.size, each.limits)
        if cost is None:
            return None
        total += each.runs * (cost.seconds + SECONDS_BETWEEN_RUNS)
    return total


def bisection_runs_left(repeats: int, runs_made: float) -> float:
    """How many more runs an unfinished bisection is likely to make."""
    expected = BISECTION_RUNS * repeats
    return max(expected - runs_made, _LEAST_SHARE_LEFT * expected)


def stored_groups(folder: Location, labels: Mapping[str, str]) -> list[Row]:
    """The mean row, with a `count`, of each group of like runs in a folder.

    Args:
        folder: It need not exist.
        labels: The instance sets to read, each with the name that its problem has now.
    """
    if not run_files(folder):
        return []
    runs = read_runs(folder, [*_ALIKE, "seconds", "evaluations", "target", "race_round"])
    # A run that a race has stopped shows only that it takes longer than the leaders.
    was_stopped = pc.field("race_round").is_valid() & (pc.field("status") == "evaluation_limit")
    runs = runs.filter(~(was_stopped & pc.field("target").is_valid()) & pc.field("instance_set").isin(list(labels)))
    means = [("seconds", "mean"), ("evaluations", "mean"), ("target", "mean"), ([], "count_all")]
    groups = runs.group_by(_ALIKE).aggregate(means)
    groups = groups.rename_columns([name.removesuffix("_mean").removesuffix("_all") for name in groups.column_names])
    return [group | {"problem": labels[group["instance_set"]]} for group in groups.to_pylist()]


def model_of(groups: list[Row], limits: Limits) -> CostModel:
    """A model for a job with these limits, that has learned from `stored_groups`."""
    model = CostModel(limits)
    for group in groups:
        model.add(group, group["count"])
    return model


def remaining_core_seconds(folder: Location) -> float | None:
    """The core-seconds that the folder's latest sweep still needs; None if it has no timed run to judge by."""
    records = record_files(folder)
    cells = read_table(records[max(records)], schema.RECORD).to_pylist() if records else []
    if not cells:
        return None
    limits = Limits.of(*(cells[0][name] for name in LIMITS))
    groups = stored_groups(folder, {cell["instance_set"]: cell["problem"] for cell in cells})
    families = {group["variant"]: family_of(group) for group in groups}
    stored_ids = set(read_runs(folder, ["run_id"])["run_id"].to_pylist()) if groups else set()
    finished_bisections = set(read_bisections(folder)["bisection_id"].to_pylist())
    pending = []
    for cell in cells:
        if cell["bisection_id"] is None:
            runs: float = sum(run_id not in stored_ids for run_id in cell["run_ids"])
        else:
            runs = 0 if cell["bisection_id"] in finished_bisections else BISECTION_RUNS * cell["repeats"]
        if runs:
            subject = Subject(cell["problem"], cell["variant"], families.get(cell["variant"]))
            pending.append(Pending(subject, cell["size"], limits, runs))
    return seconds_for(model_of(groups, limits), pending)
