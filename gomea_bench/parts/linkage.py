"""The paper's similarities and linkage tree (Section 3.1), and CGOM's dependencies (Section 3.3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

EPSILON = 1e-6  # of the filtering rule, equation 2
DECIMALS = 9  # similarities are compared at this precision, so that rounding errors break no ties


def mutual_information(
    solutions: np.ndarray, fitness: np.ndarray, objective: Any, rng: np.random.Generator
) -> np.ndarray:
    """MI(X, Y) = H(X) + H(Y) − H(X, Y), in bits, for the setting `similarity`.

    Args:
        solutions: A row for each solution.
        fitness: Their fitness, which is not used.
        objective: The counting objective, which is not used.
        rng: The run's random generator, which is not used.

    Returns:
        An ℓ × ℓ array.
    """
    joint = _joint_entropy(solutions)
    alone = joint.diagonal()  # H(X, X) = H(X)
    return np.round(alone[:, None] + alone[None, :] - joint, DECIMALS)


def normalised_mutual_information(
    solutions: np.ndarray, fitness: np.ndarray, objective: Any, rng: np.random.Generator
) -> np.ndarray:
    """NMI(X, Y) = MI(X, Y) / H(X, Y), and 0 for two constant variables. Otherwise as `mutual_information`."""
    joint = _joint_entropy(solutions)
    alone = joint.diagonal()
    information = alone[:, None] + alone[None, :] - joint
    return np.round(information / np.where(joint > 0, joint, 1), DECIMALS)


def _joint_entropy(solutions: np.ndarray) -> np.ndarray:
    """H(X, Y) for all pairs of variables."""
    n, size = solutions.shape
    has_value = [(solutions == value).astype(float) for value in np.unique(solutions)]
    entropy = np.zeros((size, size))
    for first in has_value:
        for second in has_value:
            probability = first.T @ second / n
            entropy -= probability * np.log2(np.where(probability > 0, probability, 1))
    return entropy


def linkage_tree(
    solutions: np.ndarray, fitness: np.ndarray, objective: Any, rng: np.random.Generator
) -> list[list[int]]:
    """The filtered NMI tree of the paper's best presets, for the setting `linkage`.

    Args:
        solutions: A row for each solution.
        fitness: Their fitness, which is not used.
        objective: The counting objective, which is not used.
        rng: The run's random generator, which breaks ties.

    Returns:
        The family of subsets (equation 1).
    """
    return build_tree(normalised_mutual_information(solutions, fitness, objective, rng), rng, filtered=True)


def build_tree(similarity: np.ndarray, rng: np.random.Generator, filtered: bool = True) -> list[list[int]]:
    """Cluster the variables by average linkage, with a nearest-neighbour chain.

    Of equally similar neighbours the smaller wins, and other ties fall at random. Breaking them by index would tell
    the algorithm that neighbouring variables of a benchmark belong together.

    Args:
        similarity: A symmetric ℓ × ℓ array.
        rng: The generator that breaks ties.
        filtered: Whether to drop the children of a merge whose similarity is 1.

    Returns:
        Every node of the tree but the root, as a list of variables.
    """
    shuffled = rng.permutation(len(similarity))
    clusters = {i: [int(v)] for i, v in enumerate(shuffled)}  # by their row in `between`
    between = np.array(similarity, float)[np.ix_(shuffled, shuffled)]
    np.fill_diagonal(between, -np.inf)
    subsets = []
    chain: list[int] = []
    while len(clusters) > 1:
        if not chain:
            chain.append(next(iter(clusters)))
        a = chain[-1]
        row = between[a].round(DECIMALS)
        b = min(np.flatnonzero(row == row.max()).tolist(), key=lambda i: (len(clusters[i]), i))
        if len(chain) == 1 or b != chain[-2]:
            chain.append(b)
            continue

        # The two are each other's nearest neighbours, so they merge.
        del chain[-2:]
        if not (filtered and between[a, b] >= 1 - EPSILON):  # equation 2
            subsets += [clusters[a], clusters[b]]
        size_a, size_b = len(clusters[a]), len(clusters[b])
        between[a, :] = between[:, a] = (size_a * between[a] + size_b * between[b]) / (size_a + size_b)
        between[b, :] = between[:, b] = -np.inf
        clusters[a] = clusters[a] + clusters.pop(b)
    return subsets


def find_dependencies(similarity: np.ndarray, subset: Sequence[int], threshold: float) -> list[int]:
    """The variables on which a subset depends in CGOM; the paper's G.

    Args:
        similarity: A symmetric ℓ × ℓ array.
        subset: Some variables.
        threshold: The paper's λ.

    Returns:
        The other variables whose mean similarity to the subset is positive, and at least λ times the highest.
    """
    scores = similarity[list(subset)].mean(axis=0)
    scores[list(subset)] = 0
    reaches = scores >= threshold * scores.max() * (1 - EPSILON)
    return np.flatnonzero(reaches & (scores > 0)).tolist()
