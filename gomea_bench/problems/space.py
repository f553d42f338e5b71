"""A problem's search space, and the forms that a solution takes.

A solution has three forms. The engine holds *bits*. Its *codes* are the number of each variable's value, and equal
the bits if all variables are binary. The user sees codes in some dtype, or a dict of labels.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gomea_bench.alphabet import Alphabet, as_text
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.variables import Variables

_ZERO = np.uint8(ord("0"))
_DIGITS = bytes.maketrans(b"\0\1", b"01")


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchSpace:
    """The variables of a problem.

    Attributes:
        name: The problem's name, for messages.
        size: The number of variables.
        alphabet: Their numbers of values; None for bit strings.
        labels: Their names and labels, if solutions are dicts.
        dtype: The type in which the user wants solutions.
    """

    name: str
    size: int
    alphabet: Alphabet | None = None
    labels: Variables | None = None
    dtype: str | None = None

    @property
    def choices(self) -> Array:
        """The number of values of each variable."""
        return self.alphabet.choices if self.alphabet else np.full(self.size, 2)

    @property
    def bit_count(self) -> int:
        return self.size * self.alphabet.width if self.alphabet else self.size

    @property
    def _rule(self) -> str:
        if self.alphabet:
            return f"{self.size} whole numbers, each below its choices"
        return f"{self.size} bits, each 0 or 1"

    def to_bits(self, solution: Any) -> Array:
        """Check a solution, which may be codes, their text, or a dict of labels."""
        if self.labels and hasattr(solution, "keys"):
            solution = self.labels.codes(dict(solution))
        if self.alphabet:
            codes = self.alphabet.checked(solution)
            if codes is not None:
                return self.alphabet.encode(codes)
        else:
            x = self.text_to_bits(solution) if isinstance(solution, str) else np.asarray(solution)
            if x.shape == (self.size,) and ((x == 0) | (x == 1)).all():
                return x.astype(np.uint8)
        raise InputError(f"{self.name} takes a flat sequence of {self._rule}")

    def solution_to_bits(self, solution: Any) -> Array:
        """Like `to_bits`, but with labels only a dict will do: plain numbers could be labels or their places."""
        if self.labels and not hasattr(solution, "keys"):
            names = ", ".join(map(str, self.labels.labels))
            raise InputError(f"a solution must be a dict of labels, with the keys {names:.200}")
        return self.to_bits(solution)

    def starts_to_bits(self, x0: Any) -> Array:
        """A row of bits for each solution of `x0`, which is one solution or several."""
        try:
            if hasattr(x0, "to_dict") and not self.labels:  # a DataFrame, or a row of one
                x0 = x0.to_numpy()
            elif hasattr(x0, "to_dict"):
                x0 = x0.to_dict("records") if x0.ndim > 1 else x0.to_dict()
            is_one = isinstance(x0, str | Mapping) or not (isinstance(x0[0], str | Mapping) or np.ndim(x0[0]))
        except (TypeError, IndexError, KeyError, ValueError):
            raise InputError(f"x0 must be one or several solutions of {self._rule}") from None
        rows = []
        for number, row in enumerate([x0] if is_one else x0, 1):
            try:
                rows.append(self.solution_to_bits(row))
            except ValueError as error:
                raise InputError(f"x0 must be one or several solutions, but in row {number}: {error}") from None
        return np.array(rows)

    def from_bits(self, bits: Array) -> Array:
        """The codes, in a new array."""
        return self.alphabet.decode(bits) if self.alphabet else bits.copy()

    def shown(self, bits: Array) -> Any:
        """A solution in the form that the user asked for."""
        codes = self.from_bits(bits)
        if self.labels:
            return self.labels.labelled(codes)
        return codes.astype(self.dtype) if self.dtype else codes

    def bits_to_text(self, bits: Array) -> str:
        """The codes as text, as checkpoints and results store them."""
        return as_text(self.alphabet.decode(bits)) if self.alphabet else bits.tobytes().translate(_DIGITS).decode()

    def text_to_bits(self, text: str) -> Array:
        """The reverse of `bits_to_text`, for text that needs no check."""
        return self.to_bits(text) if self.alphabet else np.frombuffer(text.encode(), np.uint8) - _ZERO
