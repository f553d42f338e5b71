"""Facts about the `ioh` package's problems, shared by the code that runs them and the code that reads their logs."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.errors import InputError

# The numbers of the graph problems, by family.
GRAPHS = {
    "max-cut": range(2000, 2005),
    "max-coverage": range(2100, 2140),
    "max-influence": range(2200, 2224),
    "pack-while-travel": range(2300, 2309),
}
# The numbers of some PBO functions.
LABS = 18
ISING_MODELS = (19, 20, 21)
N_QUEENS = 23
CONCATENATED_TRAP = 24
ON_SQUARE_LATTICE = (20, 21, N_QUEENS)

_TRAP_LENGTH = 5
_MIN_QUEENS_SIZE = 16  # smaller boards have no room for n queens
_PROBES = 200  # random solutions, of which two with different values are needed


class Target(NamedTuple):
    """The target of a function, before an instance scales and shifts its values."""

    value: float  # infinite if there is none
    status: str
    rounding: float = 0.0


# LABS has no known optimum. At 100 variables, this is the target in the published runs of Doerr et al.
_LABS_100_TARGET = Target(value=4.215852, status="published", rounding=5e-7)


def package() -> Any:
    """The module `ioh`, which is an optional dependency."""
    try:
        import ioh
    except ImportError:
        raise InputError(
            'this problem needs the package ioh; run pip install ioh, or pip install ".[ioh]" in a clone'
        ) from None
    return ioh


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to make an `ioh` problem. The problems themselves cannot be pickled, and keep state from call to call.

    Attributes:
        size: The number of variables.
        kind: "PBO", "GRAPH", or the name of a W-model class.
        instance: From 1. Instances from 2 on transform the variables and the values.
        parameters: The function's number, or the layers of a W-model.
    """

    size: int
    kind: str
    instance: int
    parameters: tuple[Any, ...]

    @property
    def checksum(self) -> str:
        return "-".join(map(str, ["ioh", self.kind, *self.parameters, self.instance, self.size]))

    def make(self) -> Any:
        ioh = package()
        if self.kind.startswith("WModel"):
            return getattr(ioh.problem, self.kind)(self.instance, self.size, *self.parameters)
        return ioh.get_problem(*self.parameters, self.instance, self.size, getattr(ioh.ProblemClass, self.kind))

    def value_map(self) -> tuple[float, float]:
        """The scale and the shift that this instance gives the raw values; NaN if random solutions do not show them."""
        problem = self.make()
        transformed = {}  # by raw value
        for x in np.random.default_rng(0).integers(2, size=(_PROBES, self.size), dtype=np.uint8):
            value = problem(x)
            transformed[problem.state.current_internal.y] = value
        low, high = min(transformed), max(transformed)
        scale = (transformed[high] - transformed[low]) / (high - low) if high > low else math.nan
        return scale, transformed[low] - scale * low


def pbo_target(number: int, size: int) -> Target:
    """The target of a PBO function: the optimum that `ioh` states, except at the sizes where that is wrong."""
    if (number, size) == (LABS, 100):
        return _LABS_100_TARGET
    if (number == CONCATENATED_TRAP and size % _TRAP_LENGTH) or (number == N_QUEENS and size < _MIN_QUEENS_SIZE):
        return Target(value=math.inf, status="given")
    stated = Recipe(size=size, kind="PBO", instance=1, parameters=(number,)).make().optimum.y
    return Target(value=stated, status="given")
