"""The errors users see, and the checks that word them."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any

_VARIABLES_SHOWN = 200

UNDECLARED_NOISE = (
    "one solution got two values, so the objective is noisy, and its figures are lucky draws. "
    "Give the problem noisy = true"
)


SHARED_STREAM = (
    "workers draw the same random numbers, since each has a copy of the objective's random generator. "
    "Make the generator inside the function, as np.random.default_rng()"
)


class InputError(ValueError):
    """Bad input. The message names the file, line or key, and the fix."""


class ObjectiveError(ValueError):
    """A user's objective returned something that is no fitness."""


class WrapError(ObjectiveError, OverflowError):
    """A user's objective overflowed the uint8 that it gets by default."""


class SweepError(RuntimeError):
    """A sweep cannot go on, for a reason outside its input, such as a full disk."""


def not_a_number(evaluation: int, solution: Any) -> ObjectiveError:
    separator = "" if max(solution) < 2 else " "
    bits = separator.join(map(str, solution[:_VARIABLES_SHOWN]))
    if len(solution) > _VARIABLES_SHOWN:
        bits += "..."
    return ObjectiveError(
        f"the objective returned NaN at evaluation {evaluation}, for the solution {bits}. "
        "Return a number for every solution; a very bad one if it is infeasible"
    )


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Word the complaint about a name, with the nearest known one."""
    known = list(known)
    nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"unknown {kind} {name!r}. {hint}Choose from: {', '.join(known)}"


def whole_number(key: str, value: object, least: int, most: int = 2**63 - 1) -> int:
    """Check an integer, which may be written like 1e8."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= value <= most:  # type: ignore[operator]
        number = int(value)  # type: ignore[call-overload]
        if number == value:
            return number
    span = f"of at least {least}" if most == 2**63 - 1 else f"from {least} to {most:,}"
    raise InputError(f"{key} must be a whole number {span}, not {value!r}")


def raise_if_node_is_stopping(error: BaseException) -> None:
    """Ray ends a worker by raising `SystemExit` in whatever code runs. That is no failure of the user's code."""
    if isinstance(error, SystemExit) and hasattr(error, "ray_terminate_msg"):
        raise error
