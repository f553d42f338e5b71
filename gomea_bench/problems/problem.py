"""A problem: an objective, its search space, what is known about its optimum, and the options of a run on it."""

import ctypes
import threading
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.objectives import PADDING
from gomea_bench.engine.run import Binding
from gomea_bench.problems import scrambling
from gomea_bench.problems.clause_weights import ClauseWeights
from gomea_bench.problems.lookup import Lookup
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.released_arguments import with_released_arguments
from gomea_bench.problems.run_options import RunOptions, hash_of
from gomea_bench.problems.space import SearchSpace
from gomea_bench.problems.structure import Structure, structure_of
from gomea_bench.problems.symbol_tables import SymbolTables
from gomea_bench.problems.user.calling import bind_function
from gomea_bench.variables import Variables

MAX_SIZE = 1_000_000
OWN_CONSTRAINT = "ioh"  # the objective is an `ioh` problem that has one
_FULL = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)


class Objective(Protocol):
    """A function on solutions that kernels can call."""

    @property
    def size(self) -> int: ...

    @property
    def checksum(self) -> str: ...

    def bind(self) -> Binding: ...


def _option(name: str) -> Any:
    return property(lambda problem: getattr(problem.options, name), doc=f"Short for `options.{name}`.")


def _of_space(name: str) -> Any:
    return property(lambda problem: getattr(problem.space, name), doc=f"Short for `space.{name}`.")


@with_released_arguments
@dataclass(frozen=True, eq=False)
class Problem:
    """What is optimised. Call it with a solution to get its value. `space` describes its solutions.

    Attributes:
        name: What messages and reports call it.
        objective: The function.
        optimum: The best value, or None if that is not known.
        optimum_status: "proven", "best-known", "upper-bound", or "given" by a file or the user.
        instance: Tells problems of one name and size apart.
        rounding: How far above the truth a printed optimum may be.
        minimize: The direction of a single objective.
        minimized: The direction of each of several objectives; empty if there is one.
        constraint: Gives a solution's violation: a function, users' code, or `OWN_CONSTRAINT`.
        scramble: Seeds the permutation and the mask that hide the variables; None if they are not hidden.
        best_known: The best-known value, kept when a target replaces it as `optimum`.
        refuted_beyond: For an optimum that a file or library states: a value further past it than this disproves it.
        bound: A value that ends a run, but is seldom reached, and so is no target.
        front: The known front of several objectives, of the status `optimum_status`.
        labels: The variables' names and labels, if solutions are dicts.
        dtype: The type in which the user wants solutions.
        variables: The variables' names in its file, if that does not count from 0.
        format: The format of its file.
        warnings: What was doubtful in its file or code.
        clause_weights: For MAXSAT, turns a fitness into a cost.
        options: How it is to be run: starting solutions, history, noise and failures.
    """

    name: str
    objective: Objective = field(repr=False)
    optimum: float | None = None
    optimum_status: str | None = None
    instance: str = ""
    rounding: float = field(default=0.0, repr=False)
    _: KW_ONLY
    minimize: bool = False
    minimized: tuple[bool, ...] = field(default=(), repr=False)
    constraint: Any = field(default=None, repr=False)
    scramble: str | None = None
    best_known: float | None = field(default=None, repr=False)
    refuted_beyond: float | None = field(default=None, repr=False)
    bound: float | None = field(default=None, repr=False)
    front: Array | None = field(default=None, repr=False)
    labels: Variables | None = field(default=None, repr=False)
    dtype: str | None = field(default=None, repr=False)
    variables: tuple[str, ...] | None = field(default=None, repr=False)
    format: str | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
    clause_weights: ClauseWeights | None = field(default=None, repr=False)
    options: RunOptions = field(default_factory=RunOptions, repr=False)

    starts = _option("starts")
    noisy = _option("noisy")
    history = _option("history")
    skip_infeasible = _option("skip_infeasible")
    skip_failures = _option("skip_failures")
    timeout = _option("timeout")

    choices = _of_space("choices")
    to_bits = _of_space("to_bits")
    solution_to_bits = _of_space("solution_to_bits")
    from_bits = _of_space("from_bits")
    shown = _of_space("shown")

    @cached_property
    def space(self) -> SearchSpace:
        """The variables, in the scrambled order if they are scrambled."""
        own = getattr(self.objective, "alphabet", None)
        alphabet = own and Alphabet(own.choices[self._relabelling()[0]])
        return SearchSpace(name=self.name, size=self.size, alphabet=alphabet, labels=self.labels, dtype=self.dtype)

    @cached_property
    def structure(self) -> Structure | None:
        """The variables of each subfunction, in the scrambled order if they are scrambled; None if not known."""
        return structure_of(self)

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.objective.size

    @property
    def alphabet(self) -> Alphabet | None:
        """None for bit strings."""
        return self.space.alphabet

    @property
    def objectives(self) -> int:
        return len(self.minimized) or 1

    @property
    def signs(self) -> Array:
        """The factors by which the values of several objectives are maximised."""
        return np.where(self.minimized, -1.0, 1.0)

    @property
    def has_target(self) -> bool:
        return self.optimum is not None or self.front is not None

    @property
    def has_limits(self) -> bool:
        """Whether the objective itself says that some solutions are infeasible."""
        return getattr(self.objective, "has_limits", False)

    @property
    def goal(self) -> float | None:
        """The value that ends a run."""
        return self.bound if self.optimum is None else self.optimum

    @property
    def direction(self) -> str:
        return ", ".join("minimise" if each else "maximise" for each in self.minimized or [self.minimize])

    @property
    def meaning(self) -> str:
        """What the fitness is, in words."""
        return getattr(self.objective, "meaning", "the objective's value")

    @property
    def checksum(self) -> str:
        """Identifies the function, whatever it is called and wherever it came from. Run ids depend on it."""
        function = self.objective.checksum
        if self.constraint is not None and self.constraint != OWN_CONSTRAINT:
            function += f"-subject-to-{getattr(self.constraint, 'checksum', 'function')}"
        if self.minimized:
            function += "-" + "".join("min" if each else "max" for each in self.minimized)
        parts = [function]
        if self.front is not None:
            parts.append(f"front-{hash_of(self.front)}")
        if self.scramble:
            parts.append(f"{self.scramble}")
        return "/".join(parts + self.options.checksum_parts())

    def scrambled(self, seed: int = 0) -> "Problem":
        """The same problem behind a permutation and an XOR mask of its variables."""
        return replace(self, scramble=f"scramble-{seed}", labels=None)

    def directed(self, minimize: bool) -> "Problem":
        """The problem in this direction. If that is the other one, what was known of the optimum no longer holds."""
        if minimize == self.minimize:
            return self
        problem = replace(self, minimize=minimize, optimum=None, optimum_status=None, bound=None)
        if isinstance(self.objective, Lookup):  # its missing rows are the worst in either direction
            table = replace(self.objective, minimize=minimize)
            return replace(problem, objective=table, optimum=table.best, optimum_status="proven")
        return problem

    def started_from(self, x0: Any) -> "Problem":
        """x0 is one solution or several: each a sequence of bits, text like "0110", or a dict of labels."""
        return replace(self, options=replace(self.options, starts=self.space.starts_to_bits(x0)))

    def scrambling(self) -> tuple[Array, Array]:
        """`places` and `mask`: the objective sees bit i, XOR mask[i], at places[i]."""
        return scrambling.of_bits(f"{self.objective.checksum}/{self.scramble}", self.size)

    def _relabelling(self) -> tuple[Array, Array]:
        seed = f"{self.objective.checksum}/{self.scramble}" if self.scramble else None
        return scrambling.of_symbols(seed, self.objective.alphabet.choices)  # type: ignore[attr-defined]

    def unscramble(self, bits: ArrayLike) -> Array:
        """A solution in the variables of the problem before scrambling."""
        x = self.space.to_bits(bits)
        if self.alphabet:
            places, labels = self._relabelling()
            return labels[np.arange(self.size), self.space.from_bits(x)[np.argsort(places)]]
        binding = self._binding
        if binding.places is not None and binding.mask is not None:
            x[binding.places] = x ^ binding.mask
        return x

    def in_bits(self) -> "Problem":
        """A sum on symbols as the engine sees it, with the scramble built in. Any other problem as it is."""
        if not isinstance(self.objective, SymbolTables):
            return self
        return replace(self, objective=self.objective.in_bits(*self._relabelling()), scramble=None)

    def bind(self, for_few_calls: bool = False) -> Binding:
        """Make the objective callable from kernels. `for_few_calls` skips tables that only many calls repay."""
        binding = self._bind(for_few_calls)
        return replace(binding, signs=self.signs) if self.minimized else binding

    def _bind(self, for_few_calls: bool) -> Binding:
        objective = self.objective
        if isinstance(objective, SymbolTables):
            return replace(self.in_bits().bind(), alphabet=self.alphabet)
        if self.alphabet and (self.scramble or not isinstance(objective, Lookup)):
            return self._bind_on_symbols(self.alphabet)
        binding = objective.bind(for_few_calls) if isinstance(objective, Builtin) else objective.bind()
        if self.scramble:
            binding.places, binding.mask = self.scrambling()
        return binding

    def _bind_on_symbols(self, alphabet: Alphabet) -> Binding:
        function = self.objective.on_symbols()  # type: ignore[attr-defined]
        places, labels = self._relabelling()
        position = np.argsort(places)
        rows = np.arange(self.size)

        def on_bits(bits: Array) -> Any:
            return function(labels[rows, alphabet.decode(bits)[position]])

        return replace(bind_function(on_bits, self.space.bit_count, self.objectives), alphabet=alphabet)

    def __call__(self, bits: ArrayLike) -> Any:
        """The value of a solution, or an array of several values."""
        binding = self._binding
        x = self.space.to_bits(bits) if self.alphabet else self.unscramble(bits)
        padded = np.concatenate([x, np.zeros(PADDING, np.uint8)])
        value = _FULL(binding.full)(binding.data, padded.ctypes.data) / binding.scale
        if np.isnan(value) and binding.reraise is not None:
            binding.reraise(x)
        return value if binding.values is None else binding.values.copy()

    def violation(self, bits: ArrayLike) -> float:
        """How far a solution is beyond the problem's own limits, such as a knapsack's capacities."""
        return self.objective.violation(self.unscramble(bits)) if self.has_limits else 0.0  # type: ignore[attr-defined]

    @property
    def _binding(self) -> Binding:
        """One for each thread, since a binding may have room for its sums and values."""
        own = vars(self).setdefault("_threads", threading.local())
        if not hasattr(own, "binding"):
            own.binding = self.bind()
        return own.binding

    def __getstate__(self) -> dict[str, Any]:
        # Addresses mean nothing in another process.
        return {key: value for key, value in vars(self).items() if key != "_threads"}
