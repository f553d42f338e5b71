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


def matching(own: pd.DataFrame, archived: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The archived runs on a study's instances, under its labels and limits. Absent limits must be infinity."""
    parts, reasons = [archived[:0]], defaultdict[str, list[str]](list)
    for (problem, size), ours in own.groupby(PROBLEM_AND_SIZE):
        theirs, place = archived[archived.checksum.isin(ours.checksum)], f"{problem} {size}"
        if reason := _obstacle(ours, theirs, archived):
            reasons[reason].append(place)
            continue
        budget = ours.max_evaluations.max()
        stopped = theirs.algorithm[(theirs.status == "evaluation_limit") & (theirs.max_evaluations < budget)]
        partial = theirs.algorithm[
            theirs.groupby("algorithm").checksum.transform("nunique") < theirs.checksum.nunique()
        ]
        identity = ["algorithm", "variant", "engine"]
        repeated = theirs[identity].merge(ours[identity].drop_duplicates()).algorithm
        for reason, names in (
            (f"it ends runs at {theirs.max_evaluations.min():,.0f} evaluations, and your limit is higher", stopped),
            ("your own runs of the same algorithm count instead", repeated),
            ("it lacks some of your instances", partial),
            ("it has no such runs", archived.algorithm[~archived.algorithm.isin(theirs.algorithm)]),
        ):
            reasons[reason] += [f"{algorithm} on {place}" for algorithm in names.unique()]
        theirs = theirs[~theirs.algorithm.isin([*stopped, *repeated, *partial])]
        parts.append(_cut_off(theirs, budget).assign(problem=problem, **ours[LIMITS].max()))
    runs = _told_apart(pd.concat(parts, ignore_index=True), own, name).assign(archive=name, missing=0)
    if len(runs):
        notes.append(
            f"{len(runs):,} runs of {runs.algorithm.nunique()} algorithms come from the archive {name}, cut off at "
            "your limit on evaluations. They have no wall times."
        )
    notes += [
        f"Not taken from the archive {name}, since {why}: {listed(each)}." for why, each in reasons.items() if each
    ]
    if timed_out := (own.status == "time_limit")[own.problem.isin(runs.problem)].sum():
        notes.append(f"{timed_out} of your runs met their time limit, which does not apply to the archive's.")
    return runs


def _obstacle(ours: pd.DataFrame, theirs: pd.DataFrame, archived: pd.DataFrame) -> str | None:
    """Instances match by their content, whatever they are called."""
    ours = ours[is_real(ours)]
    if ours.empty:
        return "you have no runs to set it beside"
    if not ours.checksum.isin(theirs.checksum).all():
        namesakes = archived[without_suffix(archived.problem) == without_suffix(ours.problem).iloc[0]]
        sizes = namesakes["size"]
        for side in (ours, namesakes[sizes == ours["size"].iloc[0]]):  # imported runs know why they match nothing
            if "mismatch" in side and len(namesakes) and side.mismatch.notna().any():
                return str(side.mismatch.dropna().iloc[0])
        if sizes.empty and theirs.empty:
            return "it lacks the problem"
        if theirs.empty and ours["size"].iloc[0] not in set(sizes):
            return "it lacks this size"
        return "your instances are scrambled" if ours.scramble.any() else "it lacks some of your instances"
    budget = ours.max_evaluations.max()
    if outcomes.has_front(ours).any() and budget not in MARKS and (theirs.evaluations > budget).any():
        return "it has fronts only at 1, 2, 3 and 5 times a power of ten, and your limit is not such a number"
    aims = pd.concat([ours, theirs])[["checksum", "target", "minimize"]].drop_duplicates()
    return "it has another target or direction" if aims.checksum.duplicated().any() else None


def _best_within(budget: float, counts: Any, fitness: Any, worst: float) -> float:
    """A front has no trace; it is cut off when it is scored."""
    return np.append(worst, fitness)[np.searchsorted(counts, budget, "right")] if np.ndim(counts) else np.nan


def _cut_off(runs: pd.DataFrame, budget: float) -> pd.DataFrame:
    runs, over = runs.copy(), runs.evaluations > budget
    if over.any():
        traces = zip(runs.trace_evaluations[over], runs.trace_fitness[over], outcomes.worst(runs)[over], strict=True)
        best = [_best_within(budget, *trace) for trace in traces]
        runs.loc[over, "cost"] += runs.fitness[over] - best  # in MAXSAT, what is not satisfied
        runs.loc[over, "fitness"] = best
        runs.loc[over, ["evaluations", "solved", "status"]] = int(budget), False, "evaluation_limit"
        runs.loc[over, ["beat_best_known", "fallback"]] = False, None
    return runs


def _told_apart(runs: pd.DataFrame, own: pd.DataFrame, name: str) -> pd.DataFrame:
    kinds = pd.concat([runs, own]).drop_duplicates(["algorithm", "variant", "engine"]).algorithm
    taken = runs.algorithm.isin(kinds[kinds.duplicated()])
    return runs.assign(algorithm=runs.algorithm.mask(taken, runs.algorithm + f" [archive {name}]"))


def within_budget(traced: pd.DataFrame) -> pd.DataFrame:
    """Runs without what they found after they were cut off. Their best solution up to then is not known."""
    is_cut = traced.archive.notna() & traced.trace_fitness.notna()
    own, archived = traced[~is_cut], traced[is_cut].copy()
    ends = zip(archived.trace_evaluations, archived.evaluations, strict=True)
    lengths = [np.searchsorted(counts, end, "right") for counts, end in ends]
    if "solution" in archived:
        archived["solution"] = archived.solution.where(archived.trace_fitness.map(len) == lengths, "")
    for name in ("trace_evaluations", "trace_fitness"):
        cut = [trace[:length] for trace, length in zip(archived[name], lengths, strict=True)]
        archived[name] = pd.Series(cut, archived.index, object)
    return pd.concat([own, archived]).sort_index()
