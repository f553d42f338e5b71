"""Users' `@njit` functions: how numba sees the counting objective, and how such a function is compiled beforehand.

In compiled code the objective is the address of its state (see `counting.py`). It can be called, and has the
attributes `choices`, `objectives`, `elitist` and `best`.
"""

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import (
    NativeValue,
    intrinsic,
    is_jitted,
    lower_builtin,
    models,
    overload_attribute,
    register_model,
    unbox,
)

from gomea_bench.engine import ctrl_c
from gomea_bench.engine.intrinsics import call, pointer
from gomea_bench.engine.run import Finished
from gomea_bench.errors import InputError
from gomea_bench.methods.user.counting import CANDIDATE, CHOICES, EVALUATE, EVALUATOR, SIZE, evaluator_at


class InvalidSolution(InputError):
    """A user's code called the objective on something that is no solution."""


class StoppedInCompiledCode(Finished):
    """The run is over. Compiled code cannot tell whether by a limit or by an error; `Run.check` can."""


class _ObjectiveType(types.Callable):
    """The numba type of a `CountingObjective`."""

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        is_flat = len(arguments) == 1 and getattr(arguments[0], "ndim", 1) == 1
        if keywords or not is_flat or not isinstance(arguments[0], types.Array | types.List | types.ListType):
            raise TypingError(f"the objective takes one solution, as a flat array or a list, not {arguments}")
        return types.float64(*arguments).replace(recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return _ObjectiveType


OBJECTIVE_TYPE = _ObjectiveType("objective")
_STATE = types.CPointer(types.int64)


@register_model(_ObjectiveType)
def _model(manager: Any, kind: Any) -> Any:
    return models.PrimitiveModel(manager, kind, manager.lookup(_STATE).get_value_type())


@unbox(_ObjectiveType)
def _unbox(kind: Any, objective: Any, context: Any) -> Any:
    number = context.pyapi.object_getattr_string(objective, "_state_address")
    address = context.unbox(types.int64, number)
    context.pyapi.decref(number)
    state = context.builder.inttoptr(address.value, context.context.get_value_type(kind))
    return NativeValue(state, is_error=address.is_error)


@intrinsic
def _state_of(_: Any, objective: Any) -> Any:
    return _STATE(objective), lambda _context, _builder, _signature, arguments: arguments[0]


@intrinsic
def _raise_stopped(_: Any) -> Any:
    """numba's `raise` takes only subclasses of `Exception`, which `Finished` is not."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        with builder.if_then(cgutils.true_bit):  # numba goes on writing code after this, and so needs an open block
            context.call_conv.return_user_exc(builder, StoppedInCompiledCode)
        return context.get_dummy_value()

    return types.none(), generate


def _call_objective(objective: Any, x: Any) -> float:
    state = _state_of(objective)
    candidate = pointer(state[CANDIDATE], np.uint8)
    if len(x) != state[SIZE]:
        raise InvalidSolution("the objective was called on a solution of the wrong length")
    is_changed = False  # by the conversion to a byte
    for v in range(len(x)):
        value = np.uint8(x[v])
        candidate[v] = value
        is_changed |= value != x[v]
    fitness = np.nan if is_changed else call(state[EVALUATE], (state, candidate))
    if evaluator_at(state[EVALUATOR]).status:
        _raise_stopped()
    if np.isnan(fitness):
        raise InvalidSolution("the objective was called on a solution with a value that its variable does not have")
    return fitness


@lower_builtin(_ObjectiveType, _ObjectiveType, types.Any)
def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    with_receiver = signature.as_function() if signature.recvr else signature
    return context.compile_internal(builder, _call_objective, with_receiver, arguments)


@overload_attribute(_ObjectiveType, "choices")
def _choices(objective: Any) -> Any:
    def get(objective: Any) -> Any:
        state = _state_of(objective)
        return carray(pointer(state[CHOICES], np.int64), state[SIZE]).copy()

    return get


@overload_attribute(_ObjectiveType, "objectives")
def _objectives(objective: Any) -> Any:
    def get(objective: Any) -> Any:
        return 1

    return get


@overload_attribute(_ObjectiveType, "best")
def _best(objective: Any) -> Any:
    def get(objective: Any) -> Any:
        return evaluator_at(_state_of(objective)[EVALUATOR]).best

    return get


@overload_attribute(_ObjectiveType, "elitist")
def _elitist(objective: Any) -> Any:
    def get(objective: Any) -> Any:
        state = _state_of(objective)
        ev = evaluator_at(state[EVALUATOR])
        bits = pointer(ev.elitist, np.uint8)
        elitist = np.zeros(state[SIZE], np.uint8)
        for v in range(len(elitist)):
            for j in range(ev.width):
                elitist[v] |= bits[v * ev.width + j] << j
        return elitist

    return get


class AnyObjective:
    """Stands for the objective when a function is compiled before its run exists."""

    _numba_type_ = OBJECTIVE_TYPE


def jitted(function: Callable[..., Any]) -> Any:
    """The `@njit` function that this is or wraps, or None."""
    inner = inspect.unwrap(function, stop=is_jitted)
    return inner if is_jitted(inner) else None


def compile_for(function: Any, /, *arguments: Any, **keywords: Any) -> None:
    """Compile an `@njit` function for arguments like these. If that fails, the call itself will say why."""
    with ctrl_c.handled_by(ctrl_c.raise_outside_llvm, over_ours=True), contextlib.suppress(Exception):
        signature = inspect.signature(function.py_func)
        given = signature.bind(*arguments, **keywords).arguments
        kinds = [
            numba.typeof(given[name]) if name in given else types.Omitted(parameter.default)
            for name, parameter in signature.parameters.items()
        ]
        function.compile(tuple(kinds))
