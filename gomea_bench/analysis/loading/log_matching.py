"""Which runs of another program's logs stand beside which others. A log has no target or limit of its own."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import PROBLEM_AND_SIZE, is_real
from gomea_bench.analysis.measures.names import listed, natural, without_suffix
from gomea_bench.results.ioh_logs.runs import at_targets, slack

_SAME_BUDGET = 1.01  # a factor, since many algorithms finish a generation past their limit


def joining(logs: pd.DataFrame, own: pd.DataFrame, archives: Sequence[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """A logger's runs, under labels that they share only with runs on the same instances.

    Args:
        logs: The runs of another program. Absent limits must be infinity, here and in the others.
        own: The study's other runs.
        archives: The runs of each archive, which can lend the logs a target and a limit.
        notes: Receives what was not matched, and why.
    """
    notes += _notes(logs)
    logs = logs.assign(algorithm=logs.algorithm.mask(logs.algorithm.isin(own.algorithm), logs.algorithm + " [logs]"))
    joined, rest = _split_by_own_instances(logs, own[is_real(own) & ~outcomes.is_noisy(own)])
    rest = _labelled_by_instances(_labelled_apart_from_own(rest, own, notes), archives, notes)
    for archive in archives:
        is_covered = _is_on_instances_of(rest, archive).groupby([rest.problem, rest["size"]]).transform("all")
        covered = _on_scale_of(rest[is_covered], archive)
        old_target = rest.target[covered.index]
        new_target = covered.target.where(covered.checksum == rest.checksum[covered.index], old_target)
        if len(moved := covered.problem[new_target.fillna(np.inf) != old_target.fillna(np.inf)].unique()):
            notes.append(f"The logs' runs on {listed(moved)} are judged at the archive's target.")
        joined = pd.concat([joined, covered])
        rest = rest[~is_covered]
    return _with_limits(at_targets(pd.concat([joined, rest]).sort_index()), own, archives, notes)


def as_archive(logs: pd.DataFrame, own: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Logs that were given as an archive, on the scale of the study's runs, ready for `archive_matching.matching`."""
    notes += _notes(logs[logs.is_foreign], mismatches=False)
    is_shared = _is_on_instances_of(logs, own)
    if len(unused := logs[~is_shared]):
        notes.append(f"You have no runs on the logs' instances of {listed(_places(unused))}, which are left out.")
    rescaled = is_shared & logs.is_foreign
    return at_targets(pd.concat([_on_scale_of(logs[rescaled], own), logs[~rescaled]]).sort_index())


def _places(runs: pd.DataFrame) -> list[str]:
    return sorted((runs.problem + " " + runs["size"].astype(str)).unique(), key=natural)


def _notes(logs: pd.DataFrame, mismatches: bool = True) -> list[str]:
    said = [
        f"Not matched with our problems, since {why}: {listed(sorted(runs.problem.unique(), key=natural))}."
        for why, runs in logs.groupby("mismatch")
        if mismatches
    ]
    if len(pooled := logs.algorithm[logs.groupby(["algorithm", "checksum"]).source.transform("nunique") > 1].unique()):
        said.append(f"Logs in several folders have the same algorithm name and info, and are pooled: {listed(pooled)}.")
    return said


def _is_on_instances_of(logs: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """A `twin` is the checksum of the same instance on another scale."""
    return logs.checksum.isin(others.checksum) | logs.twin.isin(others.checksum.dropna())


def _on_scale_of(logs: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Logged runs on the scale of the other runs, with their target. The logs' rounding must not break ties."""
    parts = [logs[:0]]
    for checksum, runs in logs.groupby("checksum"):
        first = runs.iloc[0]
        is_same_scale = (others.checksum == checksum).any()
        scale = 1.0 if is_same_scale else first.scale
        shift = 0.0 if is_same_scale else first["shift"]
        theirs = others[others.checksum == (checksum if is_same_scale else first.twin)]
        their_traces = theirs.trace_fitness.dropna() if "trace_fitness" in theirs else ()
        known = np.unique(np.concatenate([theirs.fitness.to_numpy(float), *their_traces]))
        known = known[np.isfinite(known)]
        traces = [
            _snapped(scale * raw + shift, scale * slack(raw, rounding), known)
            for raw, rounding in zip(runs.trace_fitness, runs.rounding, strict=True)
        ]
        parts.append(
            runs.assign(
                trace_fitness=pd.Series(traces, runs.index, object),
                fitness=[trace[-1] if len(trace) else old for trace, old in zip(traces, runs.fitness, strict=True)],
                checksum=theirs.checksum.iloc[0],
                twin=first.twin if is_same_scale else None,
                target=theirs.target.iloc[0],
                target_status=theirs.target_status.iloc[0],
            )
        )
    return pd.concat(parts).astype(logs.dtypes)


def _snapped(values: np.ndarray, within: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each value, or the nearest of the sorted `known` ones if that is `within` its rounding."""
    if not len(known):
        return values
    nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, values)]
    return np.where(np.abs(nearest - values) <= within, nearest, values)


def _split_by_own_instances(logs: pd.DataFrame, own: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs of those algorithms that have all the instances of one of our cells, and the rest."""
    parts = [logs[:0]]
    for (problem, _), ours in own.groupby(PROBLEM_AND_SIZE):
        theirs = logs[_is_on_instances_of(logs, ours) & (logs.minimize == ours.minimize.iloc[0])]
        theirs = theirs[theirs.groupby("algorithm").checksum.transform("nunique") == ours.checksum.nunique()]
        parts.append(_on_scale_of(theirs, ours).assign(problem=problem))
        logs = logs.drop(theirs.index)
    return pd.concat(parts), logs


def _labelled_apart_from_own(logs: pd.DataFrame, own: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Logged runs that match none of the study's get a problem label of their own, and a note says why."""
    reasons: defaultdict[str, list[str]] = defaultdict(list)
    for (problem, size), runs in logs.groupby(PROBLEM_AND_SIZE) if len(own) else ():
        same_problem = own[
            (without_suffix(own.problem) == without_suffix(runs.problem).iloc[0]) | own.checksum.isin(runs.checksum)
        ]
        ours = same_problem[same_problem["size"] == size]
        if runs.mismatch.notna().all():
            continue
        if ours.empty:
            reason = "you have no runs of this size" if len(same_problem) else "you have no runs on the problem"
        elif ours.scramble.all():
            reason = "your instances are scrambled"
        elif ours.minimize.all() or outcomes.is_noisy(ours).all():
            reason = "your runs are minimised or noisy"
        else:
            reason = "the logs' instances are not the same as yours"
        reasons[reason].append(f"{problem} {size}")
    notes += [f"Logs that do not stand beside your runs, since {why}: {listed(each)}." for why, each in reasons.items()]
    return logs.assign(problem=logs.problem.mask(logs.problem.isin(own.problem), logs.problem + " [logs]"))


def _labelled_by_instances(logs: pd.DataFrame, archives: Sequence[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """A problem keeps the instances that most have run; the others get labels of their own."""
    logs = logs.copy()
    split = []
    owners = logs.groupby("checksum").algorithm.agg(lambda names: tuple(sorted(set(names))))
    is_archived = pd.DataFrame(
        {i: _is_on_instances_of(logs, archive) for i, archive in enumerate(archives)}, logs.index
    )
    for (problem, size), runs in logs.groupby(PROBLEM_AND_SIZE):
        # Instances that an archive has come first, and then those that the most algorithms ran.
        keys = [(is_archived.loc[i].sum(), len(owners[each]), owners[each]) for i, each in runs.checksum.items()]
        for key in sorted(set(keys), reverse=True)[1:]:
            some = runs[[each == key for each in keys]]
            numbers = ", ".join(sorted(some.instance.unique(), key=natural))
            older = "older " if some.mismatch.notna().all() and runs.mismatch.isna().any() else ""
            noun = "instances" if some.instance.nunique() > 1 else "instance"
            logs.loc[some.index, "problem"] = f"{problem} [{older}{noun} {numbers}]"
            split.append(f"{problem} {size}")
    if split:
        notes.append(f"Not all algorithms ran the same instances of {listed(split)}, so those are kept apart.")
    return logs


def _with_limits(
    logs: pd.DataFrame, own: pd.DataFrame, archives: Sequence[pd.DataFrame], notes: list[str]
) -> pd.DataFrame:
    """Runs that show no limit are those of any limit that they keep, so they take that of the runs beside them."""
    logs = logs.astype({"max_evaluations": float}).assign(max_seconds=np.inf)
    unequal = []
    for (problem, size), runs in logs.groupby(PROBLEM_AND_SIZE):
        ours = own.max_evaluations[(own.problem == problem) & (own["size"] == size)]
        limits = pd.concat([ours, runs.max_evaluations.dropna()])
        offers = [limits.max(), *(each.max_evaluations[each.checksum.isin(runs.checksum)].max() for each in archives)]
        unknown = runs[runs.max_evaluations.isna()]
        fitting = next((limit for limit in offers if limit >= unknown.evaluations.max()), np.inf)
        logs.loc[unknown.index, "max_evaluations"] = fitting
        if limits.max() > _SAME_BUDGET * limits.min():
            unequal.append(f"{problem} {size}")
    if unequal:
        notes.append(f"Algorithms had different budgets on {listed(unequal)}, which final fitness does not allow for.")
    return logs
