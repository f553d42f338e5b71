"""Which runs of an archive may stand beside a study's own, and as what.

An algorithm never sees its limit, so an archived run that is cut off at a smaller budget is exactly the run that this
budget would have given.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import PROBLEM_AND_SIZE, is_real
from gomea_bench.analysis.measures.names import listed, without_suffix
from gomea_bench.marks import MARKS
from gomea_bench.results.schema import LIMITS

_IDENTITY = ["algorithm", "variant", "engine"]


def matching(own: pd.DataFrame, archived: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The archived runs on a study's instances, under its labels and limits.

    Args:
        own: The study's runs. Absent limits must be infinity, here and in the archive.
        archived: All the archive's runs, with their traces.
        name: The archive's name.
        notes: Receives what was taken, and why the rest was not.
    """
    parts = [archived[:0]]
    left_out: defaultdict[str, list[str]] = defaultdict(list)  # by reason
    for (problem, size), ours in own.groupby(PROBLEM_AND_SIZE):
        place = f"{problem} {size}"
        theirs = archived[archived.checksum.isin(ours.checksum)]
        if reason := _why_none_match(ours, theirs, archived):
            left_out[reason].append(place)
            continue
        unfit = _unfit_algorithms(ours, theirs, archived)
        for reason, algorithms in unfit.items():
            left_out[reason] += [f"{algorithm} on {place}" for algorithm in algorithms.unique()]
        theirs = theirs[~theirs.algorithm.isin(pd.concat(unfit.values()))]
        parts.append(_cut_off(theirs, ours.max_evaluations.max()).assign(problem=problem, **ours[LIMITS].max()))
    runs = _with_distinct_labels(pd.concat(parts, ignore_index=True), own, name).assign(archive=name, missing=0)

    if len(runs):
        notes.append(
            f"{len(runs):,} runs of {runs.algorithm.nunique()} algorithms come from the archive {name}, cut off at "
            "your limit on evaluations. They have no wall times."
        )
    for reason, places in left_out.items():
        if places:
            notes.append(f"Not taken from the archive {name}, since {reason}: {listed(places)}.")
    if timed_out := (own.status == "time_limit")[own.problem.isin(runs.problem)].sum():
        notes.append(f"{timed_out} of your runs met their time limit, which does not apply to the archive's.")
    return runs


def _why_none_match(ours: pd.DataFrame, theirs: pd.DataFrame, archived: pd.DataFrame) -> str | None:
    """Why the archive has nothing for one problem at one size, if so. Instances match by content, not by name."""
    ours = ours[is_real(ours)]
    if ours.empty:
        return "you have no runs to set it beside"
    if not ours.checksum.isin(theirs.checksum).all():
        size = ours["size"].iloc[0]
        same_name = archived[without_suffix(archived.problem) == without_suffix(ours.problem).iloc[0]]
        same_size = same_name[same_name["size"] == size]
        for side in (ours, same_size):  # runs from logs know why they match nothing
            if "mismatch" in side and len(same_name) and side.mismatch.notna().any():
                return str(side.mismatch.dropna().iloc[0])
        if theirs.empty and same_name.empty:
            return "it lacks the problem"
        if theirs.empty and same_size.empty:
            return "it lacks this size"
        return "your instances are scrambled" if ours.scramble.any() else "it lacks some of your instances"
    budget = ours.max_evaluations.max()
    if outcomes.has_front(ours).any() and budget not in MARKS and (theirs.evaluations > budget).any():
        return "it has fronts only at 1, 2, 3 and 5 times a power of ten, and your limit is not such a number"
    goals = pd.concat([ours, theirs])[["checksum", "target", "minimize"]].drop_duplicates()
    return "it has another target or direction" if goals.checksum.duplicated().any() else None


def _unfit_algorithms(ours: pd.DataFrame, theirs: pd.DataFrame, archived: pd.DataFrame) -> dict[str, pd.Series]:
    """By reason, the archive's algorithms that cannot stand beside our runs on one problem at one size."""
    their_limit = theirs.max_evaluations.min()
    stopped_early = (theirs.status == "evaluation_limit") & (theirs.max_evaluations < ours.max_evaluations.max())
    lacks_instances = theirs.groupby("algorithm").checksum.transform("nunique") < theirs.checksum.nunique()
    also_ours = theirs[_IDENTITY].merge(ours[_IDENTITY].drop_duplicates())
    return {
        f"it ends runs at {their_limit:,.0f} evaluations, and your limit is higher": theirs.algorithm[stopped_early],
        "your own runs of the same algorithm count instead": also_ours.algorithm,
        "it lacks some of your instances": theirs.algorithm[lacks_instances],
        "it has no such runs": archived.algorithm[~archived.algorithm.isin(theirs.algorithm)],
    }


def _best_within(budget: float, counts: Any, fitness: Any, worst: float) -> float:
    """A trace's best fitness within a budget. A front has no trace; it is cut off when it is scored."""
    if not np.ndim(counts):
        return np.nan
    return np.append(worst, fitness)[np.searchsorted(counts, budget, "right")]


def _cut_off(runs: pd.DataFrame, budget: float) -> pd.DataFrame:
    """The runs as they would have ended under this limit on evaluations."""
    runs = runs.copy()
    over = runs.evaluations > budget
    if over.any():
        traces = zip(runs.trace_evaluations[over], runs.trace_fitness[over], outcomes.worst(runs)[over], strict=True)
        best = [_best_within(budget, *trace) for trace in traces]
        runs.loc[over, "cost"] += runs.fitness[over] - best  # in MAXSAT, the weight that is not satisfied
        runs.loc[over, "fitness"] = best
        runs.loc[over, "evaluations"] = int(budget)
        runs.loc[over, "status"] = "evaluation_limit"
        runs.loc[over, ["solved", "beat_best_known"]] = False
        runs.loc[over, "fallback"] = None
    return runs


def _with_distinct_labels(runs: pd.DataFrame, own: pd.DataFrame, name: str) -> pd.DataFrame:
    """An archived algorithm is marked as such if the study has another of the same label."""
    labels = pd.concat([runs, own]).drop_duplicates(_IDENTITY).algorithm
    is_taken = runs.algorithm.isin(labels[labels.duplicated()])
    return runs.assign(algorithm=runs.algorithm.mask(is_taken, runs.algorithm + f" [archive {name}]"))


def within_budget(traced: pd.DataFrame) -> pd.DataFrame:
    """Runs without what they found after they were cut off. Their best solution up to then is not known."""
    may_be_cut = traced.archive.notna() & traced.trace_fitness.notna()
    archived = traced[may_be_cut].copy()
    ends = zip(archived.trace_evaluations, archived.evaluations, strict=True)
    lengths = [np.searchsorted(counts, end, "right") for counts, end in ends]
    if "solution" in archived:
        archived["solution"] = archived.solution.where(archived.trace_fitness.map(len) == lengths, "")
    for name in ("trace_evaluations", "trace_fitness"):
        cut = [trace[:length] for trace, length in zip(archived[name], lengths, strict=True)]
        archived[name] = pd.Series(cut, archived.index, object)
    return pd.concat([traced[~may_be_cut], archived]).sort_index()
