"""The record of one evaluation."""

import math
from typing import NamedTuple

NO_VALUES = (math.nan,)


class Evaluation(NamedTuple):
    """What one call of the objective gave, in the user's own signs.

    Attributes:
        values: One for each objective. A failure has a single NaN, however many objectives there are.
        violation: Of the constraint; 0 if the solution is feasible.
        failure: Why there are no values, or None.
    """

    values: tuple[float, ...] = NO_VALUES
    violation: float = 0.0
    failure: str | None = None

    @property
    def has_nan(self) -> bool:
        return any(map(math.isnan, self.values))


class BooleanViolation(float):
    """A violation that the constraint gave as a boolean, which its author may have meant the other way round."""


def failed(reason: str) -> Evaluation:
    return Evaluation(failure=reason)


def are_same(a: tuple[float, ...], b: tuple[float, ...], tolerance: float = 0.0) -> bool:
    """Whether two evaluations' values agree within a relative tolerance. Two failures agree."""
    if any(map(math.isnan, a)) or any(map(math.isnan, b)):
        return any(map(math.isnan, a)) and any(map(math.isnan, b))
    return all(math.isclose(x, y, rel_tol=tolerance) for x, y in zip(a, b, strict=True))


def in_words(values: tuple[float, ...]) -> str:
    """Values as a message shows them."""
    if any(map(math.isnan, values)):
        return "failed"
    text = ", ".join(f"{each:.15g}" for each in values)
    return f"({text})" if len(values) > 1 else text
