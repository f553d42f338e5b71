"""Gene-pool optimal mixing (GOM), conditional GOM (CGOM) and forced improvement: the paper's Algorithm 1.

The scheme has already put the subsets in order, and counts the passes without a gain.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

Subsets = Sequence[list[int]]


def gom(
    x: np.ndarray,
    fx: float,
    subsets: Subsets,
    donors: np.ndarray,
    objective: Any,
    rng: np.random.Generator,
    donor_search: bool = True,
) -> tuple[np.ndarray, float]:
    """For each subset, copy a donor's values into x, and keep them unless x gets worse. For the setting `mixing`.

    Args:
        x: The solution.
        fx: Its fitness.
        subsets: The linkage model.
        donors: A row for each solution that may be copied from.
        objective: The counting objective.
        rng: The run's random generator.
        donor_search: Whether to draw only among the donors that differ from x on the subset; the paper's EDS.

    Returns:
        The new solution and its fitness.
    """
    is_elitist = np.array_equal(x, objective.elitist)
    for subset in subsets:
        donor = _draw_donor(x, subset, donors, rng, donor_search)
        if donor is not None:
            x, fx = _try_donor(x, fx, subset, donor, objective, accept_equal=not is_elitist)
    return x, fx


def cgom(
    x: np.ndarray,
    fx: float,
    subsets: Subsets,
    donors: np.ndarray,
    objective: Any,
    rng: np.random.Generator,
    dependencies: Subsets,
    donor_search: bool = True,
) -> tuple[np.ndarray, float]:
    """As `gom`, but a donor must equal x on the variables that the subset depends on, if they have been visited.

    A mixing operator gets `dependencies` because it has an argument of that name: for each subset, the variables on
    which it depends. These lists are empty where the scheme uses plain GOM.
    """
    is_elitist = np.array_equal(x, objective.elitist)
    visited: set[int] = set()  # the paper's U
    for subset, depends_on in zip(subsets, dependencies, strict=True):
        given = [v for v in depends_on if v in visited]
        eligible = donors[(donors[:, given] == x[given]).all(axis=1)] if given else donors  # Algorithm 1, checkDonor
        donor = _draw_donor(x, subset, eligible, rng, donor_search)
        if donor is not None:
            x, fx = _try_donor(x, fx, subset, donor, objective, accept_equal=not is_elitist)
        visited.update(subset)
    return x, fx


def forced_improvement(
    x: np.ndarray, fx: float, subsets: Subsets, objective: Any, dependencies: Subsets | None = None
) -> tuple[np.ndarray, float]:
    """Mix x with the elitist up to the first strict gain. If there is none, x becomes the elitist. Algorithm 1, FI.

    With the setting `forced_improvement`, the scheme does this after any mixing operator. To change it, turn that
    setting off and call your own version from your operator.

    Args:
        x: The solution.
        fx: Its fitness.
        subsets: The linkage model.
        objective: The counting objective.
        dependencies: For CGOM, the variables on which each subset depends.

    Returns:
        The new solution and its fitness.
    """
    elitist = objective.elitist
    visited: set[int] = set()
    for i, subset in enumerate(subsets):
        given = [v for v in dependencies[i] if v in visited] if dependencies else []
        is_eligible = np.array_equal(x[given], elitist[given])
        if is_eligible and not np.array_equal(x[subset], elitist[subset]):
            trial, trial_fitness = _try_donor(x, fx, subset, elitist, objective, accept_equal=False)
            if trial_fitness > fx:
                return trial, trial_fitness
        visited.update(subset)
    return elitist, objective.best


def _draw_donor(
    x: np.ndarray, subset: list[int], donors: np.ndarray, rng: np.random.Generator, donor_search: bool
) -> np.ndarray | None:
    """A donor that would change x on the subset, or None. A change of nothing is not worth an evaluation."""
    if not donor_search and len(donors):
        donors = donors[[rng.integers(len(donors))]]
    differing = np.flatnonzero((donors[:, subset] != x[subset]).any(axis=1))
    return donors[differing[rng.integers(len(differing))]] if len(differing) else None


def _try_donor(
    x: np.ndarray, fx: float, subset: list[int], donor: np.ndarray, objective: Any, accept_equal: bool
) -> tuple[np.ndarray, float]:
    """Evaluate x with the donor's values on the subset. Returns that solution if it is accepted, and else x."""
    trial = x.copy()
    trial[subset] = donor[subset]
    trial_fitness = objective(trial)
    if trial_fitness > fx or (accept_equal and trial_fitness == fx):  # Algorithm 1, acceptChange
        return trial, trial_fitness
    return x, fx
