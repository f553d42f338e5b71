"""Which runs of another program's logs stand beside which others. A log has no target or limit of its own."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import PROBLEM_AND_SIZE, is_real
from gomea_bench.analysis.measures.names import listed, natural, without_suffix
from gomea_bench.results.ioh_logs.runs import at_targets, slack


def joining(logs: pd.DataFrame, own: pd.DataFrame, archives: Sequence[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """A logger's runs, under labels that they share only with runs on the same instances. No limit is infinity."""
    notes += _notes(logs)
    logs = logs.assign(algorithm=logs.algorithm.mask(logs.algorithm.isin(own.algorithm), logs.algorithm + " [logs]"))
    joined, rest = _beside_own(logs, own[is_real(own) & ~outcomes.is_noisy(own)])
    rest = _by_instances(_apart_from_own(rest, own, notes), archives, notes)
    for archive in archives:
        is_covered = _is_on(rest, archive).groupby([rest.problem, rest["size"]]).transform("all")
        covered = _as_if_of(rest[is_covered], archive)
        before = rest.target[covered.index]
        after = covered.target.where(covered.checksum == rest.checksum[covered.index], before)
        if len(moved := covered.problem[after.fillna(np.inf) != before.fillna(np.inf)].unique()):
            notes.append(f"The logs' runs on {listed(moved)} are judged at the archive's target.")
        joined, rest = pd.concat([joined, covered]), rest[~is_covered]
    return _with_limits(at_targets(pd.concat([joined, rest]).sort_index()), own, archives, notes)


def as_archive(logs: pd.DataFrame, own: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """For `archive_matching.matching`."""
    notes += _notes(logs[logs.is_foreign], mismatches=False)
    shared = _is_on(logs, own) & logs.is_foreign
    if len(unused := logs[~_is_on(logs, own)]):
        notes.append(f"You have no runs on the logs' instances of {listed(_places(unused))}, which are left out.")
    return at_targets(pd.concat([_as_if_of(logs[shared], own), logs[~shared]]).sort_index())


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


def _is_on(logs: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    return logs.checksum.isin(others.checksum) | logs.twin.isin(others.checksum.dropna())


def _as_if_of(logs: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """On the scale of the other runs, with their target. The logs' rounding must not break ties with them."""
    parts = [logs[:0]]
    for checksum, runs in logs.groupby("checksum"):
        first, is_raw = runs.iloc[0], (others.checksum == checksum).any()
        scale, shift = (1.0, 0.0) if is_raw else (first.scale, first["shift"])
        theirs = others[others.checksum == (checksum if is_raw else first.twin)]
        traces = theirs.trace_fitness.dropna() if "trace_fitness" in theirs else ()
        known = np.unique(np.concatenate([theirs.fitness.to_numpy(float), *traces]))
        known, values = known[np.isfinite(known)], []
        for raw, rounding in zip(runs.trace_fitness, runs.rounding, strict=True):
            values.append(_snapped(scale * raw + shift, scale * slack(raw, rounding), known))
        aim = theirs.iloc[0]
        changes = {
            "trace_fitness": pd.Series(values, runs.index, object),
            "fitness": [each[-1] if len(each) else none for each, none in zip(values, runs.fitness, strict=True)],
            "checksum": aim.checksum,
            "twin": first.twin if is_raw else None,
        }
        parts.append(runs.assign(**changes, target=aim.target, target_status=aim.target_status))
    return pd.concat(parts).astype(logs.dtypes)


def _snapped(values: np.ndarray, within: np.ndarray, known: np.ndarray) -> np.ndarray:
    if not len(known):
        return values
    nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, values)]
    return np.where(np.abs(nearest - values) <= within, nearest, values)


def _beside_own(logs: pd.DataFrame, own: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs of those algorithms that have all the instances of one of our cells, and the rest."""
    parts = [logs[:0]]
    for (problem, _), ours in own.groupby(PROBLEM_AND_SIZE):
        theirs = logs[_is_on(logs, ours) & (logs.minimize == ours.minimize.iloc[0])]
        theirs = theirs[theirs.groupby("algorithm").checksum.transform("nunique") == ours.checksum.nunique()]
        parts.append(_as_if_of(theirs, ours).assign(problem=problem))
        logs = logs.drop(theirs.index)
    return pd.concat(parts), logs


def _apart_from_own(logs: pd.DataFrame, own: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    reasons = defaultdict[str, list[str]](list)
    for (problem, size), runs in logs.groupby(PROBLEM_AND_SIZE) if len(own) else ():
        namesakes = own[
            (without_suffix(own.problem) == without_suffix(runs.problem).iloc[0]) | own.checksum.isin(runs.checksum)
        ]
        ours = namesakes[namesakes["size"] == size]
        if runs.mismatch.notna().all():
            continue
        if ours.empty:
            reason = "you have no runs of this size" if len(namesakes) else "you have no runs on the problem"
        elif ours.scramble.all():
            reason = "your instances are scrambled"
        elif ours.minimize.all() or outcomes.is_noisy(ours).all():
            reason = "your runs are minimised or noisy"
        else:
            reason = "the logs' instances are not the same as yours"
        reasons[reason].append(f"{problem} {size}")
    notes += [f"Logs that do not stand beside your runs, since {why}: {listed(each)}." for why, each in reasons.items()]
    return logs.assign(problem=logs.problem.mask(logs.problem.isin(own.problem), logs.problem + " [logs]"))


def _by_instances(logs: pd.DataFrame, archives: Sequence[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """A problem keeps the instances that most have run; the others get labels of their own."""
    logs, split = logs.copy(), []
    owners = logs.groupby("checksum").algorithm.agg(lambda names: tuple(sorted(set(names))))
    is_archived = pd.DataFrame({i: _is_on(logs, archive) for i, archive in enumerate(archives)}, logs.index)
    for (problem, size), runs in logs.groupby(PROBLEM_AND_SIZE):
        keys = [(is_archived.loc[i].sum(), len(owners[each]), owners[each]) for i, each in runs.checksum.items()]
        for key in sorted(set(keys), reverse=True)[1:]:
            some = runs[[each == key for each in keys]]
            numbers = ", ".join(sorted(some.instance.unique(), key=natural))
            older = "older " if some.mismatch.notna().all() and runs.mismatch.isna().any() else ""
            logs.loc[some.index, "problem"] = f"{problem} [{older}instance{'s' * (',' in numbers)} {numbers}]"
            split.append(f"{problem} {size}")
    if split:
        notes.append(f"Not all algorithms ran the same instances of {listed(split)}, so those are kept apart.")
    return logs


def _with_limits(
    logs: pd.DataFrame, own: pd.DataFrame, archives: Sequence[pd.DataFrame], notes: list[str]
) -> pd.DataFrame:
    """Runs that show no limit are those of any limit that they keep, so they take that of the runs beside them."""
    logs, unequal = logs.astype({"max_evaluations": float}).assign(max_seconds=np.inf), []
    for (problem, size), runs in logs.groupby(PROBLEM_AND_SIZE):
        ours = own.max_evaluations[(own.problem == problem) & (own["size"] == size)]
        limits = pd.concat([ours, runs.max_evaluations.dropna()])
        offers = [limits.max(), *(each.max_evaluations[each.checksum.isin(runs.checksum)].max() for each in archives)]
        unknown = runs[runs.max_evaluations.isna()]
        fitting = next((limit for limit in offers if limit >= unknown.evaluations.max()), np.inf)
        logs.loc[unknown.index, "max_evaluations"] = fitting
        if limits.max() > 1.01 * limits.min():  # many algorithms finish a generation past their limit
            unequal.append(f"{problem} {size}")
    if unequal:
        notes.append(f"Algorithms had different budgets on {listed(unequal)}, which final fitness does not allow for.")
    return logs
