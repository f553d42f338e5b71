"""Labels under which only repeats of one experiment stand together."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures.cells import CELL, PROBLEM_AND_SIZE, is_bisected, is_real
from gomea_bench.results.records import MISSING
from gomea_bench.results.schema import LIMITS, Limits

Suffix = Callable[[pd.DataFrame], pd.Series]  # for some runs, the text that tells them apart
_HASH_DIGITS = 6
_LABELS_IN_A_NOTE = 5


def with_infinite_limits(table: pd.DataFrame) -> pd.DataFrame:
    """Infinity where there is no limit, so that limits can be compared."""
    return table.astype(dict.fromkeys(LIMITS, float)).fillna(dict.fromkeys(LIMITS, np.inf))


def limits_text(rows: pd.DataFrame) -> pd.Series:
    """Each row's limits in words."""
    return pd.Series([str(Limits(*pair)) for pair in rows[LIMITS].to_numpy()], rows.index)


def with_newest_names(table: pd.DataFrame) -> pd.DataFrame:
    """Renaming in a job redoes no run, so the newest name of some instances or settings goes for all."""
    table = table.sort_values("started", kind="stable")
    for label, key in (("problem", "instance_set"), ("algorithm", "variant")):
        is_newest = table.started == table.groupby(key).started.transform("max")
        in_use = is_newest.groupby([table[key], table[label]]).transform("any")  # a job may give one set two names
        table[label] = table[label].where(in_use, table.groupby(key)[label].transform("last"))
    return table


def kept_apart(runs: pd.DataFrame, notes: list[str], fixed: pd.Series | None = None) -> pd.DataFrame:
    """Add to each label that unlike runs share what sets them apart, in brackets.

    Args:
        runs: Perhaps of several sweeps and folders.
        notes: Receives what was kept apart, and why.
        fixed: Marks the runs that keep their labels whatever stands beside them.
    """
    labels = _Labels(runs, notes, fixed)
    for key, yes, no in (("scramble", "scrambled", "unscrambled"), ("minimize", "minimised", "maximised")):
        clash = labels.differ(["problem"], [key])
        labels.split("problem", ["problem"], clash, _either(key, yes, no), f"are {yes} in part", unmarked=no)

    was_made = (runs.status != MISSING) & is_real(runs)
    clash = labels.differ([*PROBLEM_AND_SIZE, "repeat"], ["checksum", "target"], among=was_made)
    clash = labels.anywhere(clash, PROBLEM_AND_SIZE)
    labels.split("problem", PROBLEM_AND_SIZE, clash, _short_hash("instance_set"), "are on different instances")

    series = ["problem", "algorithm"]
    for within, keys, suffix, why in (
        (["algorithm"], ["engine"], _named("engine"), "come from different engines"),
        (series, LIMITS, limits_text, "had different limits"),
        (series, ["evaluation"], lambda rows: rows.evaluation, "were evaluated in both modes"),
        (CELL, ["_bisected", "_fixed_population"], _population_text, "differ in population"),
        (CELL, ["variant"], _short_hash("variant"), "differ in settings or code"),
        # A size succeeds if all its repeats do, so more repeats choose larger populations.
        (CELL, ["_bisection_repeats"], _repeats_text, "were bisected with different numbers of repeats"),
    ):
        labels.split("algorithm", within, labels.differ(within, keys), suffix, why)
    return labels.runs[runs.columns]


class _Labels:
    """Runs whose labels are being split, one reason after another."""

    def __init__(self, runs: pd.DataFrame, notes: list[str], fixed: pd.Series | None) -> None:
        bisected = is_bisected(runs)
        self.runs = runs.assign(
            _bisected=bisected,
            _fixed_population=runs.population.mask(bisected),
            _bisection_repeats=runs.reindex(columns=["repeats"]).repeats.where(bisected),
        )
        self._notes = notes
        self._fixed = pd.Series(False, runs.index) if fixed is None else fixed

    def anywhere(self, marked: pd.Series, within: list[str]) -> pd.Series:
        """Whether any run of the same group is marked."""
        return marked.groupby([self.runs[key] for key in within]).transform("any")

    def differ(self, within: list[str], keys: list[str], among: pd.Series | None = None) -> pd.Series:
        """Whether the runs of the same group differ in these columns."""
        kinds = self.runs.groupby(keys, dropna=False).ngroup()
        if among is not None:
            kinds = kinds.where(among)
        return kinds.groupby([self.runs[key] for key in within]).transform("nunique") > 1

    def split(
        self, label: str, within: list[str], clash: pd.Series, suffix: Suffix, why: str, unmarked: str = ""
    ) -> None:
        """Add the suffix where there is a clash. `unmarked` is left off, unless a fixed run has the label."""
        if not clash.any():
            return
        runs = self.runs
        text = suffix(runs[clash]).reindex(runs.index).fillna("")
        is_like_fixed = self._fixed.groupby([text, *(runs[key] for key in within)]).transform("any")
        changes = clash & ~is_like_fixed & ((text != unmarked) | self.anywhere(self._fixed, within))
        if changes.any():
            names = ", ".join(runs.loc[changes, label].unique()[:_LABELS_IN_A_NOTE])
            self._notes.append(f"Runs of {names} {why}, and are kept apart.")
            runs.loc[changes, label] = runs.loc[changes, label] + " [" + text[changes] + "]"


def _either(key: str, yes: str, no: str) -> Suffix:
    return lambda rows: rows[key].map({True: yes, False: no})


def _short_hash(key: str) -> Suffix:
    return lambda rows: rows[key].str[:_HASH_DIGITS]


def _named(key: str) -> Suffix:
    return lambda rows: rows[key].map(lambda value: f"{key} {value:.0f}" if pd.notna(value) else f"no {key}")


def _population_text(rows: pd.DataFrame) -> pd.Series:
    return _named("population")(rows).mask(rows["_bisected"], "bisection")


def _repeats_text(rows: pd.DataFrame) -> pd.Series:
    return rows["_bisection_repeats"].map(lambda count: f"{count:.0f} repeats" if pd.notna(count) else "logs")
