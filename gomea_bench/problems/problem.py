"""A problem: an objective, and what is known about its optimum."""

import ctypes
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.objectives import PADDING
from gomea_bench.engine.run import Binding
from gomea_bench.errors import InputError
from gomea_bench.problems.clause_weights import ClauseWeights
from gomea_bench.problems.lookup import Lookup
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.stream import Stream
from gomea_bench.problems.symbol_tables import SymbolTables
from gomea_bench.problems.user.calling import bind_function
from gomea_bench.variables import Variables

MAX_SIZE = 1_000_000
OWN_CONSTRAINT = "ioh"  # the objective is an `ioh` problem that has one
_FULL = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)


def _hash(*arrays: Array | None) -> str:
    return sha256(b"".join(each.tobytes() for each in arrays if each is not None)).hexdigest()[:16]


class Objective(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def checksum(self) -> str: ...

    def bind(self) -> Binding: ...


class History(NamedTuple):
    rows: Array
    values: Array  # NaN is a failure


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    objective: Objective = field(repr=False)
    optimum: float | None = None
    optimum_status: str | None = None  # "proven", "best-known", "upper-bound", or "given" by a file
    instance: str = ""
    rounding: float = field(default=0.0, repr=False)  # how far above the truth a printed optimum may be
    best_known: float | None = field(default=None, repr=False)  # kept when a target replaces it
    minimize: bool = False
    scramble: str | None = None  # seeds the permutation and the mask
    format: str | None = None  # of the file it came from
    warnings: tuple[str, ...] = field(default=(), repr=False)
    # For an optimum that a file or a library states: a value further past it than this disproves it.
    refuted_beyond: float | None = field(default=None, repr=False)
    constraint: Any = field(default=None, repr=False)  # gives the violation: a function, users' code, or OWN_CONSTRAINT
    starts: Array | None = field(default=None, repr=False)  # x0, as rows
    bound: float | None = field(default=None, repr=False)  # ends a run, but is seldom reached, and so is no target
    clause_weights: ClauseWeights | None = field(default=None, repr=False)
    # Their names, if the file does not count from 0.
    variables: tuple[str, ...] | None = field(default=None, repr=False)
    noisy: int = field(default=0, repr=False)  # how often a final solution is measured afresh
    dtype: str | None = field(default=None, repr=False)  # in which the user wants solutions
    labels: Variables | None = field(default=None, repr=False)  # if solutions are dicts of them
    history: History | None = field(default=None, repr=False)
    skip_infeasible: bool = field(default=False, repr=False)
    skip_failures: bool = field(default=False, repr=False)
    timeout: float | None = field(default=None, repr=False)
    minimized: tuple[bool, ...] = field(default=(), repr=False)  # for each of several objectives
    front: Array | None = field(default=None, repr=False)  # their known front, of the status `optimum_status`

    @property
    def size(self) -> int:
        return self.objective.size

    @property
    def objectives(self) -> int:
        return len(self.minimized) or 1

    @property
    def signs(self) -> Array:
        """By which the values of several objectives are maximised."""
        return np.where(self.minimized, -1.0, 1.0)

    @property
    def has_target(self) -> bool:
        return self.optimum is not None or self.front is not None

    @property
    def has_limits(self) -> bool:
        """Whether the objective itself says that some solutions are infeasible."""
        return getattr(self.objective, "has_limits", False)

    @cached_property
    def alphabet(self) -> Alphabet | None:
        """None for bit strings."""
        own = getattr(self.objective, "alphabet", None)
        return own and Alphabet(own.choices[self._relabelling()[0]])

    @property
    def choices(self) -> Array:
        """The number of values of each variable."""
        return self.alphabet.choices if self.alphabet else np.full(self.size, 2)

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
        """Identifies the function, whatever it is called and wherever it came from."""
        own = self.objective.checksum
        if self.constraint is not None and self.constraint != OWN_CONSTRAINT:
            own += f"-subject-to-{getattr(self.constraint, 'checksum', 'function')}"
        own += "-" * bool(self.minimized) + "".join("min" if each else "max" for each in self.minimized)
        parts = {
            f"front-{_hash(self.front)}": self.front is not None,
            f"{self.scramble}": self.scramble,
            f"from-{_hash(self.starts)}": self.starts is not None,
            f"noisy-{self.noisy}": self.noisy,
            f"after-{_hash(*self.history or ())}": self.history,
            "skip-infeasible": self.skip_infeasible,
            "skip-failures": self.skip_failures,
            f"timeout-{self.timeout}": self.timeout,
        }
        return "/".join([own, *(text for text, applies in parts.items() if applies)])

    def scrambled(self, seed: int = 0) -> "Problem":
        """The same problem behind a permutation and an XOR mask of its variables."""
        return replace(self, scramble=f"scramble-{seed}", labels=None)

    def directed(self, minimize: bool) -> "Problem":
        """In the other direction, what was known of the optimum no longer holds."""
        if minimize == self.minimize:
            return self
        problem = replace(self, minimize=minimize, optimum=None, optimum_status=None, bound=None)
        if isinstance(self.objective, Lookup):  # its missing rows are the worst in either direction
            table = replace(self.objective, minimize=minimize)
            return replace(problem, objective=table, optimum=table.best, optimum_status="proven")
        return problem

    def scrambling(self) -> tuple[Array, Array]:
        """The objective sees bit i, XOR mask[i], at places[i]."""
        stream = Stream(f"{self.objective.checksum}/{self.scramble}")
        return stream.permutation(self.size).astype(np.uint32), stream.integers(2, self.size).astype(np.uint8)

    def _relabelling(self) -> tuple[Array, Array]:
        """On symbols, the objective sees value a of variable i as labels[places[i], a], at places[i]."""
        choices = self.objective.alphabet.choices  # type: ignore[attr-defined]
        if not self.scramble:
            return np.arange(self.size), np.broadcast_to(np.arange(choices.max()), (self.size, choices.max()))
        stream = Stream(f"{self.objective.checksum}/{self.scramble}")
        keys = stream.integers(2**32, self.size * choices.max()).reshape(self.size, -1)
        keys = np.where(np.arange(choices.max()) < choices[:, None], keys, 2**32)
        return stream.permutation(self.size), np.argsort(keys, axis=1, kind="stable")

    def in_bits(self) -> "Problem":
        """A sum on symbols as the engine sees it, with the scramble built in. Any other problem as it is."""
        if not isinstance(self.objective, SymbolTables):
            return self
        return replace(self, objective=self.objective.in_bits(*self._relabelling()), scramble=None)

    def started_from(self, x0: Any) -> "Problem":
        """x0 is one solution or several: each a sequence of bits, text like "0110", or a dict of labels."""
        try:
            if hasattr(x0, "to_dict"):  # a DataFrame, or a row of one
                x0 = (x0.to_dict("records") if x0.ndim > 1 else x0.to_dict()) if self.labels else x0.to_numpy()
            is_one = isinstance(x0, str | Mapping) or not (isinstance(x0[0], str | Mapping) or np.ndim(x0[0]))
        except (TypeError, IndexError, KeyError, ValueError):
            raise InputError(f"x0 must be one or several solutions of {self._rule}") from None
        rows = []
        for number, row in enumerate([x0] if is_one else x0, 1):
            try:
                rows.append(self.solution_to_bits(row))
            except ValueError as error:
                raise InputError(f"x0 must be one or several solutions, but in row {number}: {error}") from None
        return replace(self, starts=np.array(rows))

    def solution_to_bits(self, solution: Any) -> Array:
        """With labels, plain numbers could be taken for labels or for their places, so only a dict will do."""
        if self.labels and not hasattr(solution, "keys"):
            raise InputError(
                f"a solution must be a dict of labels, with the keys {', '.join(map(str, self.labels.labels)):.200}"
            )
        return self.to_bits(solution)

    def bind(self, for_few_calls: bool = False) -> Binding:
        return replace(self._bind(for_few_calls), signs=self.signs) if self.minimized else self._bind(for_few_calls)

    def _bind(self, for_few_calls: bool) -> Binding:
        if isinstance(self.objective, SymbolTables):
            return replace(self.in_bits().bind(), alphabet=self.alphabet)
        if (alphabet := self.alphabet) and (self.scramble or not isinstance(self.objective, Lookup)):
            function, (places, labels) = self.objective.on_symbols(), self._relabelling()  # type: ignore[attr-defined]
            position, rows = np.argsort(places), np.arange(self.size)
            binding = bind_function(
                lambda bits: function(labels[rows, alphabet.decode(bits)[position]]),
                self.size * alphabet.width,
                self.objectives,
            )
            return replace(binding, alphabet=alphabet)
        objective = self.objective
        binding = objective.bind(for_few_calls) if isinstance(objective, Builtin) else objective.bind()
        if self.scramble:
            binding.places, binding.mask = self.scrambling()
        return binding

    @property
    def _rule(self) -> str:
        return (
            f"{self.size} whole numbers, each below its choices" if self.alphabet else f"{self.size} bits, each 0 or 1"
        )

    def to_bits(self, bits: Any) -> Array:
        """A user's solution, checked, as the engine holds it."""
        if self.labels and hasattr(bits, "keys"):
            bits = self.labels.codes(dict(bits))
        if self.alphabet:
            if (symbols := self.alphabet.checked(bits)) is None:
                raise InputError(f"{self.name} takes a flat sequence of {self._rule}")
            return self.alphabet.encode(symbols)
        x = np.frombuffer(bits.encode(), np.uint8) - ord("0") if isinstance(bits, str) else np.asarray(bits)
        if x.shape != (self.size,) or not ((x == 0) | (x == 1)).all():
            raise InputError(f"{self.name} takes a flat sequence of {self._rule}")
        return x.astype(np.uint8)

    def from_bits(self, bits: Array) -> Array:
        return self.alphabet.decode(bits) if self.alphabet else bits.copy()

    def shown(self, bits: Array) -> Any:
        """A solution as the user asked for it."""
        x = self.from_bits(bits)
        if self.labels:
            return self.labels.labelled(x)
        return x.astype(self.dtype) if self.dtype else x

    def unscramble(self, bits: ArrayLike) -> Array:
        """A solution in the variables of the problem before scrambling."""
        x, binding = self.to_bits(bits), self._binding
        if self.alphabet:
            places, labels = self._relabelling()
            return labels[np.arange(self.size), self.from_bits(x)[np.argsort(places)]]
        if binding.places is not None and binding.mask is not None:
            x[binding.places] = x ^ binding.mask
        return x

    def _fitness(self, bits: ArrayLike) -> float:
        view = np.concatenate(
            [self.to_bits(bits) if self.alphabet else self.unscramble(bits), np.zeros(PADDING, np.uint8)]
        )
        value = _FULL(self._binding.full)(self._binding.data, view.ctypes.data) / self._binding.scale
        if np.isnan(value) and self._binding.reraise is not None:
            self._binding.reraise(view[:-PADDING])
        return value

    def __call__(self, bits: ArrayLike) -> Any:
        """The value, or an array of several."""
        fitness, values = self._fitness(bits), self._binding.values
        return fitness if values is None else values.copy()

    def violation(self, bits: ArrayLike) -> float:
        """Of the problem's own limits, such as a knapsack's capacities."""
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
