"""From a population to a linkage model, for each value of the settings `linkage` and `similarity`."""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.matrix_linkage import find_dependencies, model_from_subsets, similarity_matrix, tree_from_matrix
from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.engine.tree import FILTER_FROM, Tree, TreeLearner, TreeOptions
from gomea_bench.methods.gomea import SIMILARITIES
from gomea_bench.methods.gomea.user_parts import RunningPart
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.structure import Structure


class LinkageLearner:
    """Learns the linkage models of one run.

    Args:
        run: The run.
        settings: Its settings.
        options: Those of them that concern the tree.
        parts: The user's parts, by their setting.
        structure: The problem's true structure, for a gray-box run.

    Attributes:
        trees: Learns the paper's tree, from MI or NMI.
    """

    def __init__(
        self,
        run: Run,
        settings: Settings,
        options: TreeOptions,
        parts: Mapping[str, RunningPart],
        structure: Structure | None,
    ) -> None:
        self.trees = TreeLearner(run.size, options, run.ev)
        self._run = run
        self._linkage = settings.linkage
        self._options = options
        self._parts = parts
        self._has_stock_similarity = settings.similarity in SIMILARITIES
        size = run.variables
        if settings.similarity == "true":
            assert structure is not None
            self._true_similarity = true_similarity(structure, size)
        if settings.linkage == "true":
            assert structure is not None
            self._fixed_subsets = _flattened(true_subsets(structure, size))
        elif settings.linkage == "univariate":
            self._fixed_subsets = _flattened([(v,) for v in range(size)])

    def learn(self, population: Population, threshold: float) -> tuple[Tree, Array | None]:
        """Learn a model.

        Args:
            population: The solutions to learn from.
            threshold: CGOM's λ. If it is above 0, the model also holds the dependencies of its subsets.

        Returns:
            The model, and the similarity matrix if one was made.
        """
        if self._linkage is None and self._has_stock_similarity:
            return self.trees.learn(self._run.rng, population, threshold), None
        similarity = None
        if threshold or not self._has_stock_similarity:
            similarity = self._similarity(population)
        model = self._subsets(population, similarity)
        if threshold:
            model = model._replace(dependencies=find_dependencies(model, similarity, threshold))
        return model, similarity

    def _similarity(self, population: Population) -> Array:
        if "similarity" in self._parts:
            return self._parts["similarity"].similarity(population)
        if self._has_stock_similarity:
            return similarity_matrix(population.columns, population.counts, population.n, self._options)
        return self._true_similarity

    def _subsets(self, population: Population, similarity: Array | None) -> Tree:
        rng = self._run.rng
        size = self._run.variables
        if self._linkage is None:
            assert similarity is not None
            matrix = similarity.copy()
            np.fill_diagonal(matrix, 0)
            # Filtering takes a similarity of 1 as the highest there is. On any other scale it would be arbitrary.
            filtered = self._options.filtered and bool(matrix.max() <= 2 - FILTER_FROM)
            return tree_from_matrix(rng, matrix, self._options._replace(filtered=filtered))
        if self._linkage == "random-tree":
            draws = np.triu(np.random.default_rng(int(rng[0])).random((size, size)), k=1)
            return tree_from_matrix(rng, draws + draws.T, self._options._replace(filtered=False))
        part = self._parts.get("linkage")
        members, lengths = part.subsets(population) if part else self._fixed_subsets
        return model_from_subsets(rng, members, lengths, size, self._options)


def true_subsets(structure: Structure, size: int) -> Structure:
    """Each set of the structure once. As in a tree, the set of all variables is left out: it only copies a donor."""
    distinct = dict.fromkeys(tuple(sorted(variables)) for variables in structure)
    return [variables for variables in distinct if len(variables) < size] or list(distinct)


def true_similarity(structure: Structure, size: int) -> Array:
    """Of the subfunctions that read either of two variables, the share that read both (the Jaccard index).

    Like NMI, it is 0 for variables that have nothing in common, and 1 for those that always occur together.
    """
    from scipy.sparse import csr_array  # slow to import

    members, lengths = _flattened(structure)
    reads = csr_array((np.ones(len(members)), members, np.append(0, np.cumsum(lengths))), shape=(len(lengths), size))
    both = (reads.T @ reads).toarray(order="C")
    either = both.diagonal()[:, None] + both.diagonal() - both
    return both / np.maximum(either, 1)


def _flattened(subsets: Structure) -> tuple[Array, Array]:
    lengths = np.array([len(subset) for subset in subsets], np.int64)
    return np.fromiter(chain.from_iterable(subsets), np.int64), lengths
