"""One real evaluation, here or in a worker. Workers import this, so it needs only NumPy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gomea_bench.errors import ObjectiveError
from gomea_bench.problems.user.checking import checked
from gomea_bench.problems.user.inspecting import Streams
from gomea_bench.variables import Variables


class Measured(NamedTuple):
    value: Any
    violation: float = 0.0
    failure: str | None = None  # why there is no value

    @property
    def is_nan(self) -> bool:
        """With several objectives, the value is a tuple, except in a failure."""
        return any(map(math.isnan, self.value)) if isinstance(self.value, tuple) else math.isnan(self.value)


class Truth(float):
    """A violation that the constraint gave as a boolean, which its author may have meant the other way."""


Function = Callable[[NDArray[Any]], float]


@dataclass
class Measure:
    """Each function may be users' code from a file, or a recipe for an `ioh` problem."""

    objective: Any
    constraint: Any
    dtype: str | None
    has_penalty: bool = False  # the objective is an `ioh` problem, whose penalty is the violation
    labels: Variables | None = None
    takes_labels: bool = True  # the objective; the constraint always does
    objectives: int = 1

    def __call__(self, x: NDArray[Any]) -> Measured:
        objective, constraint, loaded = self._functions
        value, violation = objective(x), constraint(x) if constraint else 0.0
        return Measured(value, violation + abs(loaded.constraints.penalty()) if self.has_penalty else violation)

    def violation(self, x: NDArray[Any]) -> float:
        """Without calling the objective."""
        return self._functions[1](x) if self.constraint is not None else 0.0

    def load(self) -> None:
        assert self._functions

    @cached_property
    def streams(self) -> Streams:
        return Streams(self._functions[2])

    @cached_property
    def _functions(self) -> tuple[Any, Any, Any]:
        loaded, function = _load(self.objective)
        constraint = (
            None if self.constraint is None else as_violation(_load(self.constraint)[1], self.dtype, self.labels)
        )
        return (
            checked(function, self.dtype, self.labels if self.takes_labels else None, self.objectives),
            constraint,
            loaded,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_functions", "streams")}


def _load(given: Any) -> tuple[Any, Any]:
    if callable(given):
        return given, given
    loaded = given.load() if hasattr(given, "at_home") else given.make()
    return loaded, given.at_home(loaded) if hasattr(given, "at_home") else loaded


def as_violation(constraint: Callable[[NDArray[Any]], Any], dtype: str | None, labels: Variables | None) -> Function:
    """Checked as an objective is."""
    is_boolean = False

    def noting_the_type(x: NDArray[Any]) -> Any:
        nonlocal is_boolean
        value = constraint(x)
        is_boolean = isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_
        return value

    number = checked(noting_the_type, dtype, labels)

    def violation(x: NDArray[Any]) -> float:
        try:
            value = number(x)
        except ObjectiveError as error:
            raise type(error)(str(error).replace("the objective", "the constraint", 1)) from None
        if value != value:
            raise ObjectiveError("the constraint returned NaN; return 0 if a solution is feasible, else its violation")
        return Truth(value) if is_boolean else max(0.0, value)

    return violation


def failed(reason: str) -> Measured:
    return Measured(math.nan, 0.0, reason)
