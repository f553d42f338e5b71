"""Variables with more than two values. The engine holds each as a group of bits, and changes only whole groups."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gomea_bench.errors import InputError, whole_number

MAX_CHOICES = 256


@dataclass(frozen=True, eq=False)
class Alphabet:
    choices: NDArray[np.int64]

    @classmethod
    def of(cls, choices: Any, size: int | None) -> "Alphabet":
        """From a number of values for all variables, or one for each."""
        if isinstance(choices, Real) and size is None:
            raise InputError("with one number of choices for all variables, give their number too, as size")
        listed = (
            [choices] * (size or 0) if isinstance(choices, Real | str) or not hasattr(choices, "__len__") else choices
        )
        if not len(listed) or size not in (None, len(listed)):
            raise InputError(f"choices must be one number, or one for each of the {size or 'some'} variables")
        return cls(np.array([whole_number("choices", each, 1, MAX_CHOICES) for each in listed], np.int64))

    @cached_property
    def width(self) -> int:
        """Bits a variable. A width of 1 is the binary engine, where every variable has both values."""
        return 1 if (self.choices == 2).all() else max(2, int(self.choices.max() - 1).bit_length())

    def encode(self, symbols: NDArray[Any]) -> NDArray[np.uint8]:
        """Of one solution, or of rows of them."""
        bits = np.asarray(symbols)[..., None] >> np.arange(self.width) & 1
        return bits.astype(np.uint8).reshape(*bits.shape[:-2], bits.shape[-2] * self.width)

    def decode(self, bits: NDArray[Any]) -> NDArray[np.int64]:
        """A spare code stands for a value too, so that the solver of sums may flip single bits."""
        return (
            bits.reshape(*bits.shape[:-1], len(self.choices), self.width) @ (1 << np.arange(self.width)) % self.choices
        )

    def checked(self, given: Any) -> NDArray[np.int64] | None:
        """A solution, or None if this is none. Text has its values apart, or else a digit each."""
        if isinstance(given, str):
            words = given.replace(",", " ").split()
            words = list(words[0]) if len(words) == 1 < len(self.choices) else words
            given = [int(word) if word.isdecimal() and len(word) < 9 else -1 for word in words]
        x = np.asarray(given)
        if x.shape != self.choices.shape or x.dtype.kind not in "biuf":
            return None
        return x.astype(np.int64) if ((x >= 0) & (x < self.choices) & (x == np.floor(x))).all() else None


def as_text(solution: NDArray[Any]) -> str:
    """Bits stand together, and symbols, which are int64, apart."""
    if solution.dtype == np.uint8:
        return (solution + np.uint8(ord("0"))).tobytes().decode()
    return " ".join(map(str, solution.tolist()))
