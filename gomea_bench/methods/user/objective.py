"""The objective that a user's algorithm or part is given. It can be called from Python and from `@njit` code."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.objectives import compiled_full
from gomea_bench.engine.run import Run
from gomea_bench.methods.user import counting
from gomea_bench.methods.user.compiled import OBJECTIVE_TYPE, InvalidSolution
from gomea_bench.methods.watching.monitor import Monitor

_EVALUATE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)
_NOTED_SOLUTIONS = 2**16  # the latest so many of one call of a part
_WORD_BYTES = 8


class CountingObjective:
    """A function from a solution to its fitness, which is maximised. Each call is one evaluation of the run.

    At the target or a limit it raises an exception that ends the run, and that `except Exception` does not catch.

    Attributes:
        choices: The number of values of each variable.
        objectives: How many values a call returns. If there are several, they come as an array.
    """

    def __init__(self, run: Run, monitor: Monitor, notes_values: bool = False) -> None:
        """With `notes_values`, it remembers what it has returned, for `known_value`."""
        self.__name__ = "objective"  # some libraries ask a function for its name
        self.choices = run.choices.copy()
        self.objectives = run.objectives if isinstance(run, FrontRun) else 1
        if self.objectives == 1:  # compiled code cannot take several values, so numba must then refuse this object
            self._numba_type_ = OBJECTIVE_TYPE
        self._run = run
        self._monitor = monitor
        self._choices = run.choices.astype(np.int64)  # the kernels' own copy, which the user cannot change
        self._candidate = np.zeros(run.variables + _WORD_BYTES, np.uint8)[: run.variables]
        self._bits = np.empty(run.size, np.uint8)
        self._noted_keys = np.empty(_NOTED_SOLUTIONS if notes_values else 0, np.uint64)
        self._noted_values = np.empty(len(self._noted_keys))
        address = compiled_full(counting.evaluate_candidate).address
        self._evaluate = _EVALUATE(address)

        self._state = state = np.zeros(counting.STATE_LENGTH, np.int64)
        state[counting.SIZE] = run.variables
        state[counting.EVALUATOR] = ctypes.addressof(run.ev)
        state[counting.EVALUATE] = address
        state[counting.CHOICES] = self._choices.ctypes.data
        state[counting.CANDIDATE] = self._candidate_address = self._candidate.ctypes.data
        state[counting.BITS] = self._bits.ctypes.data
        state[counting.NOTED_KEYS] = self._noted_keys.ctypes.data
        state[counting.NOTED_VALUES] = self._noted_values.ctypes.data
        state[counting.CAPACITY] = len(self._noted_keys)
        self._state_address = state.ctypes.data  # all that compiled code gets of this object

    def __call__(self, solution: ArrayLike) -> Any:
        run = self._run
        run.check()  # in case the caller swallowed the stop
        x = np.asarray(solution)
        if isinstance(run, FrontRun):
            x = self.checked(x)
            values = run.count(run.alphabet.encode(x) if run.alphabet else x)[0].copy()
            run.check()
            return values
        # The kernel checks the values of a `uint8` array more quickly than NumPy can.
        self._candidate[:] = x if x.dtype == np.uint8 and x.shape == self._candidate.shape else self.checked(x)
        fitness = self._evaluate(self._state_address, self._candidate_address)
        run.check()
        if math.isnan(fitness):
            raise self._invalid()
        return fitness

    @property
    def elitist(self) -> Array:
        """A copy of the best solution of the run so far."""
        return self._run.codes_of(self._run.elitist).astype(np.uint8)

    @property
    def best(self) -> float:
        """The fitness of the elitist."""
        return self._run.best

    def log(self, **values: float) -> None:
        """Add some numbers to the diagnostics, each as a column. Without `diagnostics=True` this does nothing."""
        if self._monitor.diagnostics:
            self._monitor.diagnostics.log(values)

    def checked(self, solution: ArrayLike) -> Array:
        """A solution as a new `uint8` array.

        Raises:
            InvalidSolution: If it has another length, or a value that its variable does not have.
        """
        x = np.asarray(solution)
        if self._run.alphabet:
            if self._run.alphabet.checked(x) is None:
                raise self._invalid()
        elif x.shape != self._candidate.shape or np.count_nonzero(x == 1) != np.count_nonzero(x):
            raise self._invalid()
        return x.astype(np.uint8)

    def forget_values(self) -> None:
        self._state[counting.NOTED] = 0

    def known_value(self, x: Array, claimed: float) -> float:
        """The value that x was given since `forget_values`, or NaN if none. Of several, `claimed` is preferred."""
        self._candidate[:] = x
        return counting.noted_value(self._state, claimed)

    @property
    def solution_rule(self) -> str:
        """What a solution is, in words."""
        if self._run.alphabet:
            return f"{self._run.variables} whole numbers, each below objective.choices"
        return f"a flat sequence of {self._run.size} bits, each 0 or 1"

    def _invalid(self) -> InvalidSolution:
        return InvalidSolution(f"the objective takes {self.solution_rule}")

    def __copy__(self) -> "CountingObjective":
        return self

    def __deepcopy__(self, _: dict[int, Any]) -> "CountingObjective":
        # Libraries such as pymoo copy whatever holds the objective, and a run has only one count.
        return self
