"""Users' objectives: Python functions, numba functions and `ioh` problems."""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from gomea_bench.engine.jit import Array, Pointer
from gomea_bench.engine.objectives import FULL_SIGNATURE
from gomea_bench.engine.run import Binding, address_of
from gomea_bench.errors import InputError, ObjectiveError
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user_code import UserCode

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)


@dataclass(frozen=True, eq=False)
class UserObjective:
    size: int
    function: Callable[[Array], float] | UserCode

    @property
    def checksum(self) -> str:
        return f"{self.function.checksum if isinstance(self.function, UserCode) else 'function'}-{self.size}"

    def bind(self) -> Binding:
        function = self.function.load() if isinstance(self.function, UserCode) else self.function
        if is_jitted(function):
            return _bind_numba(function, self.size)
        return _bind_python(
            self.function.at_home(function) if isinstance(self.function, UserCode) else function, self.size
        )


def _bind_python(function: Callable[[Array], float], size: int) -> Binding:
    errors: list[BaseException] = []

    def full(_: int, address: int) -> float:
        try:
            value = function(np.frombuffer(bytearray(ctypes.string_at(address, size)), np.uint8))
            if not hasattr(value, "__float__") or np.ndim(value):
                raise ObjectiveError(f"the objective must return one number, but returned {value!r:.100}")
            return float(value)
        except BaseException as error:  # cannot cross the kernel; NaN stops it
            errors.append(error)
            return math.nan

    def reraise(_: Array) -> None:
        if errors:
            raise errors.pop()

    callback = _CALLBACK(full)
    return Binding(size, address_of(callback), owned=callback, reraise=reraise)


@lru_cache(maxsize=16)
def _native(function: Any) -> Any:
    def full(data: Pointer, y: Pointer) -> float:
        x = np.empty(data[0], np.uint8)  # a copy, which the objective may change
        for i in range(len(x)):
            x[i] = y[i]
        try:
            return function(x)
        except Exception:
            return math.nan

    try:
        return numba.cfunc(FULL_SIGNATURE)(full)
    except numba.core.errors.TypingError as error:
        raise InputError(
            f"numba cannot compile {function.__name__} as a function from a uint8 array to a number:\n{error}"
        ) from None


def _bind_numba(function: Any, size: int) -> Binding:
    data, full = np.array([size], np.int64), _native(function)
    # Compiled code cannot hand an exception on, so calling once more from Python raises it.
    return Binding(size, full.address, data=data.ctypes.data, owned=(data, full), reraise=function)


def is_ioh(function: object) -> bool:
    return any(kind.__module__.split(".")[0] == "ioh" for kind in type(function).__mro__)


def from_ioh(problem: Any) -> Problem:
    meta = problem.meta_data
    if min(problem.bounds.lb) != 0 or max(problem.bounds.ub) != 1 or problem.bounds.lb.dtype.kind != "i":
        raise InputError(f"the ioh problem {meta.name} is not on bit strings; use a PBO or graph problem")
    known = math.isfinite(problem.optimum.y)
    return Problem(
        meta.name,
        UserObjective(meta.n_variables, lambda x: problem(x.tolist())),
        problem.optimum.y if known else None,
        "given" if known else None,
        str(meta.instance),
        minimize=meta.optimization_type.name == "MIN",
    )
