"""Check what a user's function returns. Workers import this, so it needs only NumPy."""

import contextlib
import contextvars
import math
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gomea_bench.errors import ObjectiveError, WrapError
from gomea_bench.variables import Variables

_NUMBERS = frozenset({int, float, np.float64, np.int64, np.uint64, np.float32})
# Where a small negative number lands in 64 unsigned bits.
WRAPPED_FROM, WRAPPED_TO = 2.0**64 - 2.0**40, 2.0**64


def as_number(value: Any) -> float:
    """An objective's value as a float. One element in a tuple or an array will do, as DEAP and SciPy return it."""
    if type(value) in _NUMBERS:
        return float(value)
    one = value
    while isinstance(one, tuple | list) and len(one) == 1:
        one = one[0]
    if not hasattr(one, "__float__") or np.size(one) != 1 or np.iscomplexobj(one):
        message = f"the objective must return one number, but returned {value!r:.100}"
        if isinstance(one, tuple | list | np.ndarray):
            message += "; for several objectives, give their number as objectives"
        raise ObjectiveError(message)
    return float(np.ravel(one)[0] if np.ndim(one) else one)


def as_numbers(value: Any, count: int) -> tuple[float, ...]:
    """The values of several objectives. A set or a dict has no order to go by."""
    listed = value
    if not isinstance(value, tuple | list):
        listed = np.ravel(value).tolist() if hasattr(value, "__array__") else ()
    with contextlib.suppress(ObjectiveError):
        if len(listed) == count:
            return tuple([float(each) if type(each) in _NUMBERS else as_number(each) for each in listed])
    raise ObjectiveError(
        f"the objective must return {count} numbers, one for each objective, but returned {value!r:.100}"
    )


def _wrapped(sign: str) -> WrapError:
    return WrapError(
        f"the objective's arithmetic wrapped around ({sign}), because its argument is a uint8 array. Give "
        'dtype="int64" (--dtype int64), or dtype="uint8" if that is meant'
    )


class _Overflows(list[str]):
    """Collects the overflows that NumPy logs. Integers report an overflow only as scalars."""

    def write(self, message: str) -> None:
        message = message.strip().removeprefix("Warning: ")
        if "scalar" in message:
            self.append(message)
        else:
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def checked(
    function: Callable[[NDArray[Any]], Any], dtype: str | None, labels: Variables | None = None, count: int = 1
) -> Callable[[NDArray[Any]], Any]:
    """From bits to a float, or to a tuple of `count`. The function gets a copy, or a dict of labels."""
    if count > 1:
        return _checked_several(function, dtype, labels, count)
    if labels:
        return lambda codes: as_number(function(labels.labelled(codes)))  # type: ignore[arg-type]
    kind = np.dtype(dtype or "uint8")
    overflows = _Overflows()
    context = contextvars.copy_context()  # has NumPy's error settings, so that the caller's stay as they are

    def plain(bits: NDArray[Any]) -> float:
        value = function(bits.astype(kind))
        return float(value) if type(value) in _NUMBERS else as_number(value)

    def watched(bits: NDArray[Any]) -> float:
        try:
            value = context.copy().run(function, bits.copy())
        except OverflowError as error:
            overflows.clear()
            if "out of bounds for uint" in str(error):
                raise _wrapped(str(error)) from error
            raise
        if type(value) in _NUMBERS:
            number = float(value)
        elif (number := as_number(value)) == 255 and len(bits) > 255 and np.asarray(value).dtype == np.uint8:
            raise _wrapped("it returned 255, the most that a uint8 holds")
        if overflows:
            sign = overflows[0]
            overflows.clear()
            if math.isfinite(number):
                raise _wrapped(sign)
        if WRAPPED_FROM <= abs(number) <= WRAPPED_TO:
            raise _wrapped(f"it returned {number:.3g}")
        return number

    if dtype is None:
        context.run(np.seterrcall, overflows)
        context.run(np.seterr, over="log")
    return plain if dtype else watched


def _checked_several(
    function: Callable[[NDArray[Any]], Any], dtype: str | None, labels: Variables | None, count: int
) -> Callable[[NDArray[Any]], tuple[float, ...]]:
    """The largest value is the one that would show a wrap-around, so it goes through the checks of a single one."""
    latest = threading.local()

    def largest(x: Any) -> float:
        latest.values = as_numbers(function(x), count)
        return max(latest.values, key=abs)

    check = checked(largest, dtype, labels)

    def values(bits: NDArray[Any]) -> tuple[float, ...]:
        check(bits)
        return latest.values

    return values
