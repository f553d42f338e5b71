"""From runs to the independent values that every median, interval, test and rank is computed from.

With a fixed population size, or none, each run is one value. The runs of a bisection all share the size that it
happened to choose, so together they are one value: their median, or infinity if no size worked.
"""

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, bisection_of, is_apart, is_bisected, is_untimed
from gomea_bench.errors import InputError

_SAME_IN_A_CELL = ("variant", "max_evaluations", "max_seconds", "engine", "evaluation")
_MEASURES = ["cost", "time", "score", "fitness"]


def with_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs as they count, with the columns by which they are compared.

    Returns:
        The runs with `cost` and `time`, the evaluations and seconds to the target, which are infinite if unsolved;
        `aimless`, whether the problem lacks a target; and `score`, by which runs are ranked, lowest first.
        A run that must not be ranked has no score.

    Raises:
        InputError: If the runs of one cell are not repeats of one experiment.
    """
    _check_cells(runs)
    runs = outcomes.judged(runs)
    cost = runs.evaluations.astype(float).where(runs.solved, np.inf)
    time = runs.seconds.where(runs.solved | is_untimed(runs), np.inf)
    lacks_target = runs.target.isna().groupby([runs.problem, runs["size"]]).transform("any")
    is_unranked = (is_apart(runs) & ~lacks_target) | outcomes.is_unfinished(runs)
    score = cost.mask(lacks_target, outcomes.loss(runs)).mask(is_unranked)
    return runs.assign(cost=cost, time=time, score=score, aimless=lacks_target)


def _check_cells(runs: pd.DataFrame) -> None:
    shared = [key for key in _SAME_IN_A_CELL if key in runs]
    kinds = runs.reindex(columns=[*CELL, *shared, "population"])
    kinds = kinds.assign(bisected=is_bisected(runs), bisection=bisection_of(runs)).drop_duplicates()
    mixes_settings = kinds.drop_duplicates([*CELL, *shared, "bisected"]).duplicated(CELL).any()
    mixes_populations = kinds.duplicated([*CELL, "bisection"]).any()
    if mixes_settings or mixes_populations:
        raise InputError("these runs mix settings or limits under one label; get them from load_study(DIR).runs")


def independent_values(costed: pd.DataFrame) -> pd.DataFrame:
    """A row for each run, but one row for all the runs of a bisection.

    Args:
        costed: Runs from `with_costs`.

    Returns:
        The cell, `cost`, `time`, `score`, `fitness`, `population`, and `bisected`. A bisection's row also has its
        `expected_evaluations`.
    """
    columns = [*_MEASURES, "population"]
    values = costed[CELL].assign(**costed[columns].astype(float), bisected=is_bisected(costed))
    if not values.bisected.any():
        return values.assign(expected_evaluations=np.nan).reset_index(drop=True)
    values = values.assign(bisection=bisection_of(costed), spent=costed.evaluations.astype(float), solved=costed.solved)
    bisections = values[values.bisected].groupby([*CELL, "bisection"])
    medians = bisections[columns].median()
    medians["expected_evaluations"] = expected_evaluations(bisections.spent.sum(), bisections.solved.sum())
    medians = medians.reset_index().drop(columns="bisection").assign(bisected=True)
    return pd.concat([values.loc[~values.bisected, [*CELL, *columns, "bisected"]], medians], ignore_index=True)


def expected_evaluations(spent: pd.Series, solved: pd.Series) -> pd.Series:
    """The evaluations of all runs over the number that were solved."""
    return (spent / solved.astype(float)).where(solved > 0, np.inf)
