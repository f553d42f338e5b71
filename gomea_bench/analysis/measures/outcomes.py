"""The one rule for runs that did not end well. Every table, test, curve, rank and export goes through `judged`.

- A run that *failed*, or ended *infeasible*, has no answer: it is unsolved, its fitness is the worst there is at every
  budget, and its evaluations count. A failed run without a count is charged its limit.
- A run that *timed out* is unsolved, and keeps its evaluations and its best solution.
- A run that is *missing* tells nothing. Quick runs are stored first, so its cell is neither ranked nor tested.
"""

import numpy as np
import pandas as pd


def _above_zero(runs: pd.DataFrame, name: str) -> pd.Series:
    return runs[name].astype(float) > 0 if name in runs else pd.Series(False, runs.index)


def is_failed(runs: pd.DataFrame) -> pd.Series:
    return runs.status == "failed"


def is_infeasible(runs: pd.DataFrame) -> pd.Series:
    return (_above_zero(runs, "violation") | _above_zero(runs, "broken_hard_clauses")) & ~is_failed(runs)


def is_unfinished(runs: pd.DataFrame) -> pd.Series:
    """Whether the run's cell still lacks other runs."""
    return _above_zero(runs, "missing")


def is_noisy(runs: pd.DataFrame) -> pd.Series:
    """Such a run is judged by fresh measurements of its final solution. Its trace holds lucky draws."""
    return _above_zero(runs, "noisy")


def has_front(runs: pd.DataFrame) -> pd.Series:
    """Such a run has several objectives. In a study, its fitness is its hypervolume."""
    return runs.directions.notna() if "directions" in runs else pd.Series(False, runs.index)


def has_curve(runs: pd.DataFrame) -> pd.Series:
    """Whether its best fitness is known at every budget."""
    return ~is_noisy(runs) & ~has_front(runs)


def worst(runs: pd.DataFrame) -> pd.Series:
    """The worst fitness there is, in each run's direction."""
    return pd.Series(np.where(runs.minimize, np.inf, -np.inf), runs.index)


def instance_of(runs: pd.DataFrame) -> pd.Series:
    """An id of each run's instance, which is the same for all its scrambles."""
    return runs.checksum.astype(str).str.replace("/.*", "", regex=True)


def loss(runs: pd.DataFrame) -> pd.Series:
    """The final fitness with the sign that makes lower better; infinite for a run without one."""
    return runs.fitness.where(runs.minimize, -runs.fitness).fillna(np.inf)


def endings(runs: pd.DataFrame) -> dict[str, pd.Series]:
    """Marks for each way of not ending well."""
    return {"failed": is_failed(runs), "infeasible": is_infeasible(runs), "timed_out": runs.status == "time_limit"}


def judged(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs as they count. Applying it twice changes nothing."""
    has_no_answer = is_failed(runs) | is_infeasible(runs)
    noisy = is_noisy(runs)
    if noisy.any():
        runs = runs.assign(target=runs.target.mask(noisy), solved=runs.solved & ~noisy)
    if not has_no_answer.any():
        return runs
    limit = runs.reindex(columns=["max_evaluations"]).max_evaluations.astype(float).replace(np.inf, np.nan)
    most = runs.evaluations.astype(float).groupby([runs.problem, runs["size"]]).transform("max")
    uncounted = is_failed(runs) & ~(runs.evaluations > 0)
    changes = {
        "solved": runs.solved & ~has_no_answer,
        "fitness": runs.fitness.astype(float).mask(has_no_answer, worst(runs)),
        "evaluations": runs.evaluations.mask(uncounted, limit.fillna(most).fillna(1)),
    }
    traces = {name: runs[name].astype(object).mask(has_no_answer, None) for name in runs if name.startswith("trace_")}
    return runs.assign(**changes, **traces)


def notes(runs: pd.DataFrame) -> list[str]:
    """Sentences on the runs that did not end well, and on the noisy ones."""
    found = {name: int(marked.sum()) for name, marked in endings(runs).items()}
    texts = {
        "failed": "runs failed, and count as infinitely bad, with their evaluations. The column 'error' has why.",
        "infeasible": "runs found no feasible solution, and count as infinitely bad.",
        "timed_out": "runs met their time limit, and count as unsolved, with their best solution.",
    }
    said = [f"{found[name]} {text}" for name, text in texts.items() if found[name]]
    if len(noisy := runs.problem[is_noisy(runs)].unique()):
        said.append(
            f"Runs on {', '.join(noisy)} are noisy, and are judged by the mean of fresh measurements of their final "
            "solutions. Targets, curves and fixed budgets are left out for them, since those would show lucky draws."
        )
    return said
