"""Users' objectives as problems: Python functions, numba functions and `ioh` problems."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np
from numba.extending import is_jitted

from gomea_bench.alphabet import MAX_CHOICES, Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Binding
from gomea_bench.errors import InputError
from gomea_bench.problems.ioh_problems import true_optimum
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.calling import bind_function, bind_numba, bind_python
from gomea_bench.problems.user.checking import checked
from gomea_bench.problems.user.code import UserCode
from gomea_bench.variables import Variables


@dataclass(frozen=True, eq=False)
class UserObjective:
    """A user's function, with the form in which it takes solutions."""

    size: int
    function: Callable[[Array], Any] | UserCode
    dtype: str | None = None  # None is uint8, watched for values that wrap around
    alphabet: Alphabet | None = None
    lowest: Array | None = None  # the first value of each variable of an `ioh` integer problem
    labels: Variables | None = None  # if the function takes a dict of them
    count: int = 1  # of the values that it returns

    @property
    def checksum(self) -> str:
        parts = [self.function.checksum if isinstance(self.function, UserCode) else "function", str(self.size)]
        if self.dtype:
            parts.append(self.dtype)
        if self.alphabet:
            parts.append(sha256(self.alphabet.choices.tobytes()).hexdigest()[:8])
        if self.labels:
            parts.append(sha256(repr(self.labels.stored()).encode()).hexdigest()[:12])
        return "-".join(parts)

    def on_symbols(self) -> Callable[[Array], Any]:
        """The checked function, on the number of each variable's value."""
        code = self.function
        lowest = 0 if self.lowest is None else self.lowest
        function = checked(
            code.at_home(code.load()) if isinstance(code, UserCode) else code, self.dtype, self.labels, self.count
        )
        return lambda x: function(x + lowest)

    def bind(self) -> Binding:
        if self.labels or self.count > 1:
            return bind_function(self.on_symbols(), self.size, self.count)
        code = self.function
        function = code.load() if isinstance(code, UserCode) else code
        if is_jitted(function):
            return bind_numba(function, self.size, self.dtype)
        dtype = "int32" if is_ioh(function) else self.dtype
        return bind_python(
            checked(code.at_home(function) if isinstance(code, UserCode) else function, dtype), self.size
        )


def is_ioh(function: object) -> bool:
    return any(kind.__module__.split(".")[0] == "ioh" for kind in type(function).__mro__)


def has_constraint(problem: Any) -> bool:
    """Whether an `ioh` problem has a constraint. Its bounds count as one too, but are not enforced."""
    return any(problem.constraints[i].enforced.name != "NOT" for i in range(problem.constraints.n()))


def from_ioh(problem: Any, source: Any) -> Problem:
    meta = problem.meta_data
    lowest, highest = np.array(problem.bounds.lb), np.array(problem.bounds.ub)
    if lowest.dtype.kind != "i" or (highest.astype(float) - lowest).max() >= MAX_CHOICES:
        raise InputError(
            f"the ioh problem {meta.name} is not on bit strings, or on integers with up to {MAX_CHOICES} values"
        )
    objective = UserObjective(meta.n_variables, source)
    if lowest.any() or (highest != 1).any():
        objective = UserObjective(meta.n_variables, source, "int64", Alphabet.of(highest - lowest + 1, None), lowest)
    optimum, rounding = true_optimum(problem)
    known = abs(optimum) < math.inf
    return Problem(
        name=meta.name,
        objective=objective,
        optimum=optimum if known else None,
        optimum_status="given" if known else None,
        instance=str(meta.instance),
        rounding=rounding,
        minimize=meta.optimization_type.name == "MIN",
        refuted_beyond=rounding if known else None,
        constraint=OWN_CONSTRAINT if has_constraint(problem) else None,
    )
