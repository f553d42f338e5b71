"""An objective and its constraint as one checked function, which can be sent to a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gomea_bench.errors import ObjectiveError
from gomea_bench.measuring.record import BooleanViolation, Evaluation
from gomea_bench.problems.user.checking import checked
from gomea_bench.problems.user.inspecting import Streams
from gomea_bench.variables import Variables

Function = Callable[[NDArray[Any]], Any]


class _Loaded(NamedTuple):
    objective: Function
    constraint: Function | None
    original: Any  # the user's own object, without our checks


@dataclass(kw_only=True)
class Measure:
    """Call it with a solution's codes to get its `Evaluation`.

    Attributes:
        objective: A function, users' code from a file, or the recipe for an `ioh` problem.
        constraint: Likewise, or None.
        dtype: Of the array that the functions get.
        has_penalty: The objective is an `ioh` problem, whose penalty is the violation.
        labels: If the constraint takes a dict of labels.
        takes_labels: Whether the objective then does too.
        objectives: How many values the objective returns.
    """

    objective: Any
    constraint: Any
    dtype: str | None
    has_penalty: bool = False
    labels: Variables | None = None
    takes_labels: bool = True
    objectives: int = 1

    def __call__(self, codes: NDArray[Any]) -> Evaluation:
        objective, constraint, original = self._loaded
        values = objective(codes) if self.objectives > 1 else (objective(codes),)
        violation = constraint(codes) if constraint else 0.0
        if self.has_penalty:
            violation += abs(original.constraints.penalty())
        return Evaluation(values, violation)

    def violation(self, codes: NDArray[Any]) -> float:
        """The constraint's violation, without calling the objective."""
        if self.constraint is None:
            return 0.0
        assert self._loaded.constraint is not None
        return self._loaded.constraint(codes)

    def load(self) -> None:
        """Import the functions now, so that the first call takes no longer than the others."""
        assert self._loaded

    @cached_property
    def streams(self) -> Streams:
        """The random generators that the objective may draw from."""
        return Streams(self._loaded.original)

    @cached_property
    def _loaded(self) -> _Loaded:
        original, function = _load(self.objective)
        constraint = None
        if self.constraint is not None:
            constraint = _checked_constraint(_load(self.constraint)[1], self.dtype, self.labels)
        objective = checked(function, self.dtype, self.labels if self.takes_labels else None, self.objectives)
        return _Loaded(objective=objective, constraint=constraint, original=original)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_loaded", "streams")}


def _load(given: Any) -> tuple[Any, Function]:
    """The user's own object, and the function that calls it."""
    if callable(given):
        return given, given
    if hasattr(given, "at_home"):  # users' code, which must run among its own modules
        original = given.load()
        return original, given.at_home(original)
    made = given.make()
    return made, made


def _checked_constraint(constraint: Function, dtype: str | None, labels: Variables | None) -> Function:
    """From codes to a violation of at least 0, with the checks that an objective gets."""
    is_boolean = False

    def noting_the_type(x: NDArray[Any]) -> Any:
        nonlocal is_boolean
        value = constraint(x)
        is_boolean = isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_
        return value

    number = checked(noting_the_type, dtype, labels)

    def violation(codes: NDArray[Any]) -> float:
        try:
            value = number(codes)
        except ObjectiveError as error:
            raise type(error)(str(error).replace("the objective", "the constraint", 1)) from None
        if value != value:
            raise ObjectiveError("the constraint returned NaN; return 0 if a solution is feasible, else its violation")
        return BooleanViolation(value) if is_boolean else max(0.0, value)

    return violation
