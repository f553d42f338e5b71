"""A problem: an objective, and what is known about its optimum."""

import ctypes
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
from gomea_bench.problems.stream import Stream
from gomea_bench.problems.symbol_tables import SymbolTables
from gomea_bench.problems.user.calling import bind_python

MAX_SIZE = 1_000_000
OWN_CONSTRAINT = "ioh"  # the objective is an `ioh` problem that has one
_FULL = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)


class Objective(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def checksum(self) -> str: ...

    def bind(self) -> Binding: ...


class ClauseWeights(NamedTuple):
    total: float
    hard: float  # of one hard clause: more than all soft ones together

    def lost(self, fitness: float) -> tuple[float, int]:
        """The cost, which is the weight of the broken soft clauses, and the number of broken hard ones."""
        broken = int((self.total - fitness + 0.5) // self.hard)
        cost = self.total - fitness - broken * self.hard
        return round(cost, max(0, 13 - len(f"{self.total:.0f}"))) + 0.0, broken  # less the subtraction's rounding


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

    @property
    def size(self) -> int:
        return self.objective.size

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
        return "minimise" if self.minimize else "maximise"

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
        starts = "" if self.starts is None else f"/from-{sha256(self.starts.tobytes()).hexdigest()[:16]}"
        return own + (f"/{self.scramble}" if self.scramble else "") + starts + f"/noisy-{self.noisy}" * bool(self.noisy)

    def scrambled(self, seed: int = 0) -> "Problem":
        """The same problem behind a permutation and an XOR mask of its variables."""
        return replace(self, scramble=f"scramble-{seed}")

    def scrambling(self) -> tuple[Array, Array]:
        """The objective sees bit i, XOR mask[i], at places[i]."""
        stream = Stream(f"{self.objective.checksum}/{self.scramble}")
        return stream.permutation(self.size).astype(np.uint32), stream.integers(2, self.size).astype(np.uint8)

    def _relabelling(self) -> tuple[Array, Array]:
        """On symbols, the objective sees value a of variable i as labels[places[i], a], at places[i]."""
        choices = vars(self.objective)["alphabet"].choices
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
        """x0 is one solution or several, each a sequence of bits or text like "0110"."""
        try:
            rows = [x0] if isinstance(x0, str) or not (isinstance(x0[0], str) or np.ndim(x0[0])) else x0
            return replace(self, starts=np.array([self.to_bits(row) for row in rows]))
        except (TypeError, IndexError, KeyError, ValueError):
            raise InputError(f"x0 must be one or several solutions of {self._rule}") from None

    def bind(self) -> Binding:
        if isinstance(self.objective, SymbolTables):
            return replace(self.in_bits().bind(), alphabet=self.alphabet)
        if alphabet := self.alphabet:
            function, (places, labels) = self.objective.on_symbols(), self._relabelling()  # type: ignore[attr-defined]
            position, rows = np.argsort(places), np.arange(self.size)
            binding = bind_python(
                lambda bits: function(labels[rows, alphabet.decode(bits)[position]]), self.size * alphabet.width
            )
            return replace(binding, alphabet=alphabet)
        binding = self.objective.bind()
        if self.scramble:
            binding.places, binding.mask = self.scrambling()
        return binding

    @property
    def _rule(self) -> str:
        return (
            f"{self.size} whole numbers, each below its choices" if self.alphabet else f"{self.size} bits, each 0 or 1"
        )

    def to_bits(self, bits: ArrayLike) -> Array:
        """A user's solution, checked, as the engine holds it."""
        if self.alphabet:
            if (symbols := self.alphabet.checked(bits)) is None:
                raise InputError(f"{self.name} takes a flat sequence of {self._rule}")
            return self.alphabet.encode(symbols)
        x = np.asarray([int(c) for c in bits] if isinstance(bits, str) and bits.isdecimal() else bits)
        if x.shape != (self.size,) or not ((x == 0) | (x == 1)).all():
            raise InputError(f"{self.name} takes a flat sequence of {self._rule}")
        return x.astype(np.uint8)

    def from_bits(self, bits: Array) -> Array:
        return self.alphabet.decode(bits) if self.alphabet else bits.copy()

    def shown(self, bits: Array) -> Any:
        """A solution as the user asked for it."""
        x = self.from_bits(bits)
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

    def __call__(self, bits: ArrayLike) -> float:
        view = np.concatenate(
            [self.to_bits(bits) if self.alphabet else self.unscramble(bits), np.zeros(PADDING, np.uint8)]
        )
        value = _FULL(self._binding.full)(self._binding.data, view.ctypes.data) / self._binding.scale
        if np.isnan(value) and self._binding.reraise is not None:
            self._binding.reraise(view[:-PADDING])
        return value

    @cached_property
    def _binding(self) -> Binding:
        return self.bind()

    def __getstate__(self) -> dict[str, Any]:
        # Addresses mean nothing in another process.
        return {key: value for key, value in vars(self).items() if key != "_binding"}
