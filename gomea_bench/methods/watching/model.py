"""A learned linkage model as users see it, in `observe` and as `result.linkage`."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.matrix_linkage import similarity_matrix, tree_from_matrix
from gomea_bench.engine.population import NO_COUNTS, to_columns
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import NO_TREE, Tree, TreeOptions
from gomea_bench.methods.watching.plot import draw_model
from gomea_bench.problems.structure import Structure


def read_only(array: Array) -> Array:
    """A view through which a user's code cannot change the run."""
    view = array.view()
    view.flags.writeable = False
    return view


def as_solutions(bits: Array, alphabet: Alphabet | None) -> Array:
    """One or several rows of the engine's bits, as the `uint8` values of their variables."""
    return bits if alphabet is None else alphabet.decode(bits).astype(np.uint8)


def subset_ranges(tree: Tree, nodes: Array, width: int) -> tuple[Array, Array, Array]:
    """The variables of some nodes, as `members, starts, ends`: node i holds members[starts[i] : ends[i]]."""
    members = tree.variables[::width].astype(np.int64)
    starts = tree.start[nodes].astype(np.int64)
    ends = starts + tree.size[nodes]
    if width == 1:
        return members, starts, ends
    return members // width, starts // width, ends // width


def as_lists(members: Array, starts: Array, ends: Array) -> list[list[int]]:
    listed = members.tolist()
    return [listed[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


class LinkageModel:
    """A linkage model, and the solutions that it was learned from.

    Most attributes are worked out when they are first read, so a model that nobody looks at costs nothing. A model
    stays valid after the run has moved on.

    Attributes:
        evaluations: The run's evaluations when it was learned. It may be None in a result, behind a cache.
        level: The level of the pyramid. Under the scheme `ims` the number of the population, and else 0.
        population: The number of solutions.
        size: The number of variables.
    """

    def __init__(
        self,
        *,
        level: int,
        bits: Array,
        fitness: Array,
        alphabet: Alphabet | None,
        options: TreeOptions,
        tree: Tree | Callable[[Array], Tree],
        similarity: Array | None = None,
    ) -> None:
        """Schemes make models; users do not.

        Args:
            level: As the attribute.
            bits: The solutions as the engine holds them. These rows must not change afterwards.
            fitness: Their fitness.
            alphabet: What the bits encode, if the variables have more than two values.
            options: The settings of the tree.
            tree: The model, or a function that learns it again from the solutions' columns.
            similarity: The matrix, if the run has made it.
        """
        self.evaluations: int | None = None
        self.level = level
        self.population = len(bits)
        self.size = bits.shape[1] // options.width
        self.find_structure: Callable[[], Structure | None] | None = None
        self._bits: Array | None = bits
        self._fitness = fitness
        self._alphabet = alphabet
        self._options = options
        self._tree_or_maker = tree
        self._given_similarity = similarity

    @cached_property
    def solutions(self) -> Array:
        """A read-only row for each solution. With `tournament`, these are the winners."""
        bits = self._bits
        if bits is None:
            bits = np.unpackbits(self._columns.view(np.uint8), axis=1, count=self.population, bitorder="little").T
        return read_only(as_solutions(bits, self._alphabet))

    @property
    def fitness(self) -> Array:
        """The fitness of each solution, as the algorithm sees it: higher is better, also when minimising."""
        return read_only(self._fitness)

    @cached_property
    def subsets(self) -> list[list[int]]:
        """The family of subsets, each a sorted list of variables."""
        return [sorted(subset) for subset in as_lists(*self.subset_ranges())]

    @cached_property
    def similarity(self) -> Array:
        """The read-only ℓ × ℓ matrix that the setting `similarity` gives for these solutions."""
        if self._given_similarity is not None:
            return read_only(self._given_similarity)
        return read_only(similarity_matrix(self._columns, NO_COUNTS, self.population, self._options))

    @cached_property
    def structure(self) -> Structure | None:
        """The problem's true structure, if it is known."""
        return self.find_structure() if self.find_structure else None

    @property
    def diversity(self) -> float:
        """How often two solutions differ in a variable, on a scale from 0 for never to 1 for a uniform spread."""
        if self._alphabet is None:
            shares = np.bitwise_count(self._columns).sum(axis=1) / self.population
            return float(4 * shares @ (1 - shares) / self.size)
        choices = self._alphabet.choices
        cells = self.solutions + np.arange(self.size) * choices.max()
        counts = np.bincount(cells.ravel(), minlength=self.size * choices.max()).reshape(self.size, -1)
        differing = 1 - np.square(counts / self.population).sum(axis=1)
        return float(differing.sum() / (1 - 1 / choices).sum()) if choices.max() > 1 else 0.0

    def plot(self, axes: Any = None) -> Any:
        """Draw the similarity matrix in tree order, below its dendrogram, and mark the pairs that truly interact.

        Args:
            axes: The matplotlib axes to draw the matrix on. By default, those of a new figure.

        Returns:
            The axes of the matrix.
        """
        tree = self._tree
        is_tree = len(tree.variables) == len(tree.leaf_of)
        if not is_tree:
            tree = tree_from_matrix(new_rng(0), self.similarity.astype(float), self._options)
        order, starts, ends = subset_ranges(tree, np.arange(len(tree.start)), self._options.width)
        title = f"Level {self.level}: {self.population:,} solutions"
        if self.evaluations is not None:
            title += f", after {self.evaluations:,} evaluations"
        if not is_tree:
            title += "\nThe subsets are not from this tree, which only clusters the similarity"
        clusters = list(zip(starts.tolist(), ends.tolist(), strict=True))
        return draw_model(axes, self.similarity, order, clusters, self.structure, title)

    def subset_ranges(self) -> tuple[Array, Array, Array]:
        """The subsets as `members, starts, ends`: subset i is members[starts[i] : ends[i]]."""
        return subset_ranges(self._tree, np.sort(self._tree.fos), self._options.width)  # mixing shuffles `fos`

    def similarity_among(self, variables: Array) -> Array:
        """The similarity of only some variables, for problems whose whole matrix is too large."""
        if self._given_similarity is not None:
            return self._given_similarity[np.ix_(variables, variables)]
        width = self._options.width
        bits = (variables[:, None] * width + np.arange(width)).ravel()
        return similarity_matrix(self._columns[bits], NO_COUNTS, self.population, self._options)

    def compacted(self) -> "LinkageModel":
        """A copy that keeps none of the run's large arrays alive, for a result."""
        model = object.__new__(LinkageModel)  # `copy.copy` would call `__getstate__`, which works out the structure
        vars(model).update(vars(self))
        model._columns = self._columns
        model._bits = None
        model._fitness = self._fitness.copy()
        for name in ("solutions", "_tree"):
            vars(model).pop(name, None)
        if isinstance(self._tree_or_maker, Tree):
            model._tree_or_maker = self._tree_or_maker._replace(dependencies=NO_TREE.dependencies)
        return model

    @cached_property
    def _columns(self) -> Array:
        return to_columns(self._bits)

    @cached_property
    def _tree(self) -> Tree:
        given = self._tree_or_maker
        return given if isinstance(given, Tree) else given(self._columns)

    def __getstate__(self) -> dict[str, Any]:
        # A problem may hold functions that cannot be pickled, so its structure travels in its place.
        return vars(self) | {"structure": self.structure, "find_structure": None}

    def __repr__(self) -> str:
        return f"LinkageModel(level={self.level}, population={self.population}, evaluations={self.evaluations})"
