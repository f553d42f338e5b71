"""Call a user's function from the kernels, and check what it returns."""

import contextvars
import ctypes
import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np

from gomea_bench.engine.jit import Array, Pointer
from gomea_bench.engine.objectives import FULL_SIGNATURE
from gomea_bench.engine.run import Binding, address_of
from gomea_bench.errors import InputError, ObjectiveError, WrapError

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)
_NUMBERS = frozenset({int, float, np.float64, np.int64, np.uint64, np.float32})
# Where a small negative number lands in 64 unsigned bits.
_WRAPPED_FROM, _WRAPPED_TO = 2.0**64 - 2.0**40, 2.0**64


def as_number(value: Any) -> float:
    """One element in a tuple or an array will do, as DEAP and SciPy return them."""
    one = value
    while isinstance(one, tuple | list) and len(one) == 1:
        one = one[0]
    if not hasattr(one, "__float__") or np.size(one) != 1 or np.iscomplexobj(one):
        raise ObjectiveError(f"the objective must return one number, but returned {value!r:.100}")
    return float(np.ravel(one)[0] if np.ndim(one) else one)


def _wrapped(sign: str) -> WrapError:
    return WrapError(
        f"the objective's arithmetic wrapped around ({sign}), because its argument is a uint8 array. Give "
        'dtype="int64" (--dtype int64), or dtype="uint8" if that is meant'
    )


class _Overflows(list[str]):
    """NumPy's log. Integers report an overflow only as scalars."""

    def write(self, message: str) -> None:
        message = message.strip().removeprefix("Warning: ")
        if "scalar" in message:
            self.append(message)
        else:
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def checked(function: Callable[[Array], Any], dtype: str | None) -> Callable[[Array], float]:
    """From bits to a float. The function gets a copy, which it may change."""
    kind, overflows, context = np.dtype(dtype or "uint8"), _Overflows(), contextvars.copy_context()

    def plain(bits: Array) -> float:
        value = function(bits.astype(kind))
        return float(value) if type(value) in _NUMBERS else as_number(value)

    def watched(bits: Array) -> float:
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
            sign, overflows[:] = overflows[0], []
            if math.isfinite(number):
                raise _wrapped(sign)
        if _WRAPPED_FROM <= abs(number) <= _WRAPPED_TO:
            raise _wrapped(f"it returned {number:.3g}")
        return number

    if dtype is None:
        context.run(np.seterrcall, overflows)
        context.run(np.seterr, over="log")
    return plain if dtype else watched


def bind_python(function: Callable[[Array], float], size: int) -> Binding:
    """The function gets the evaluator's own bits, and must leave them as they are."""
    errors: list[BaseException] = []
    at, bits = 0, np.empty(0, np.uint8)

    def full(_: int, address: int) -> float:
        nonlocal at, bits
        try:
            if address != at:
                at, bits = address, np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(address))
            return function(bits)
        except BaseException as error:  # cannot cross the kernel; NaN stops it
            errors.append(error)
            return math.nan

    def reraise(_: Array) -> None:
        if errors:
            raise errors.pop()

    callback = _CALLBACK(full)
    return Binding(size, address_of(callback), owned=callback, reraise=reraise)


@lru_cache(maxsize=16)
def _native(function: Any, dtype: str | None) -> Any:
    kind, watched = np.dtype(dtype or "uint8").type, dtype is None
    try:
        argument = numba.typeof(np.empty(0, kind))
        result = numba.typeof(function).get_call_type(function.typingctx, (argument,), {})
        boxed = result is not None and isinstance(result.return_type, numba.types.BaseTuple | numba.types.Array)
        number = _only_element if boxed else _itself

        def full(data: Pointer, y: Pointer) -> float:
            x = np.empty(data[0], kind)  # a copy, which the objective may change
            for i in range(len(x)):
                x[i] = y[i]
            try:
                value = np.float64(number(function(x)))
            except Exception:
                return math.nan
            return math.nan if watched and _WRAPPED_FROM <= abs(value) <= _WRAPPED_TO else value

        return numba.cfunc(FULL_SIGNATURE)(full)
    except numba.core.errors.TypingError as error:
        raise InputError(
            f"numba cannot compile {function.__name__} as a function from a {kind.__name__} array to a number:\n{error}"
        ) from None


@numba.njit
def _only_element(values: Any) -> Any:
    return values[0] if len(values) == 1 else math.nan


@numba.njit
def _itself(value: Any) -> Any:
    return value


def bind_numba(function: Any, size: int, dtype: str | None) -> Binding:
    data, full = np.array([size], np.int64), _native(function, dtype)
    # Compiled code cannot hand an exception on, so calling once more from Python raises it.
    return Binding(size, full.address, data=data.ctypes.data, owned=(data, full), reraise=checked(function, dtype))
