"""Call a user's function from the kernels."""

import ctypes
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numba
import numpy as np

from gomea_bench.engine.jit import Array, Pointer
from gomea_bench.engine.objectives import FULL_SIGNATURE
from gomea_bench.engine.run import Binding, address_of
from gomea_bench.errors import InputError
from gomea_bench.problems.user.checking import WRAPPED_FROM, WRAPPED_TO, checked

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)


def bind_python(function: Callable[[Array], float], size: int) -> Binding:
    """The function gets the evaluator's own bits, and must leave them as they are."""
    errors: list[BaseException] = []
    bits_address = 0
    bits = np.empty(0, np.uint8)

    def full(_: int, address: int) -> float:
        nonlocal bits_address, bits
        try:
            if address != bits_address:
                bits = np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(address))
                bits_address = address
            return function(bits)
        except BaseException as error:  # cannot cross the kernel; NaN stops it
            errors.append(error)
            return math.nan

    def reraise(_: Array) -> None:
        if errors:
            raise errors.pop()

    callback = _CALLBACK(full)
    return Binding(size, address_of(callback), owned=callback, reraise=reraise)


def bind_several(function: Callable[[Array], Sequence[float]], size: int, count: int) -> Binding:
    """For `count` objectives. The kernels get the values through a buffer, and a grade as the fitness."""
    values = np.zeros(count)

    def grade(bits: Array) -> float:
        values[:] = found = function(bits)
        if all(map(math.isfinite, found)):
            return 0.0
        return math.nan if np.isnan(values).any() else -math.inf

    return replace(bind_python(grade, size), values=values)


def bind_function(function: Callable[[Array], Any], size: int, count: int) -> Binding:
    return bind_several(function, size, count) if count > 1 else bind_python(function, size)


@lru_cache(maxsize=16)
def _native(function: Any, dtype: str | None) -> Any:
    """Compile a C function that calls a numba objective."""
    kind = np.dtype(dtype or "uint8").type
    watched = dtype is None  # for values that have wrapped around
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
            return math.nan if watched and WRAPPED_FROM <= abs(value) <= WRAPPED_TO else value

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
    data = np.array([size], np.int64)
    full = _native(function, dtype)
    # Compiled code cannot hand an exception on, so calling once more from Python raises it.
    return Binding(size, full.address, data=data.ctypes.data, owned=(data, full), reraise=checked(function, dtype))
