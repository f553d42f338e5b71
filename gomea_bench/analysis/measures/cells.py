"""Which cell and which bisection a run belongs to. A cell is one algorithm on one problem at one size."""

import pandas as pd

from gomea_bench.methods import is_gray_box
from gomea_bench.results.records import NO_POPULATION
from gomea_bench.results.schema import IMPORTED

CELL = ["problem", "size", "algorithm"]
PROBLEM_AND_SIZE = ["problem", "size"]


def at_largest_size(table: pd.DataFrame) -> pd.DataFrame:
    """The rows at each problem's largest size."""
    return table[table["size"] == table.groupby("problem")["size"].transform("max")]


def is_real(runs: pd.DataFrame) -> pd.Series:
    """False for the placeholder row of a bisection in which no population size worked."""
    return runs.status != NO_POPULATION


def is_bisected(runs: pd.DataFrame) -> pd.Series:
    """Whether a bisection chose the run's population size."""
    known = runs.reindex(columns=["phase", "bisection_id"])
    return known.phase.isin(["bisection", "confirmation"]) | known.bisection_id.notna() | ~is_real(runs)


def bisection_of(runs: pd.DataFrame) -> pd.Series:
    """A number that is the same for the runs of one bisection of a cell, and -1 for runs of none.

    Sweeps with different job seeds are independent too. Before format 4, a sweep had only bisection 0.
    """
    keys = runs.reindex(columns=["job_seed", "bisection"])
    keys["bisection"] = keys.bisection.astype(float).fillna(0)
    return keys.groupby(list(keys), dropna=False).ngroup().where(is_bisected(runs), -1)


def is_apart(runs: pd.DataFrame) -> pd.Series:
    """Gray-box runs beside black-box ones: their evaluations mean something else, and get no rank or test."""
    if "method" not in runs:
        return pd.Series(False, runs.index)
    gray_box = is_gray_box(runs)
    return gray_box & ~gray_box.all()


def is_archived(runs: pd.DataFrame) -> pd.Series:
    """Whether a run comes from an archive, and not from the user's own folders."""
    return runs.archive.notna() if "archive" in runs else pd.Series(False, runs.index)


def is_untimed(runs: pd.DataFrame) -> pd.Series:
    """Archives and other programs' logs have no wall times."""
    return is_archived(runs) | (runs.get("method") == IMPORTED)
