"""What the `ioh` package's problems are, for those who run them and those who read logs of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gomea_bench.errors import InputError

GRAPHS = {
    "max-cut": range(2000, 2005),
    "max-coverage": range(2100, 2140),
    "max-influence": range(2200, 2224),
    "pack-while-travel": range(2300, 2309),
}
# LABS has no known optimum. At 100 variables, this is the target in the published runs of Doerr et al.
LABS, _LABS_TARGET, _LABS_ROUNDING = 18, 4.215852, 5e-7
_PROBES = 200


def package() -> Any:
    try:
        import ioh
    except ImportError:
        raise InputError(
            'this problem needs the package ioh; run pip install ioh, or pip install ".[ioh]" in a clone'
        ) from None
    return ioh


@dataclass(frozen=True, eq=False)
class Recipe:
    """`ioh` problems cannot be pickled, and keep state from call to call."""

    size: int
    kind: str  # PBO, GRAPH, or a W-model class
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
        """The scale and the shift that `ioh` gives the raw values of instances from 2 on."""
        problem, values = self.make(), {}
        for x in np.random.default_rng(0).integers(2, size=(_PROBES, self.size), dtype=np.uint8):
            value = problem(x)
            values[problem.state.current_internal.y] = value
        low, high = min(values), max(values)
        scale = (values[high] - values[low]) / (high - low) if high > low else math.nan
        return scale, values[low] - scale * low


def pbo_target(number: int, size: int) -> tuple[float, str, float]:
    """The raw value, which is infinite if there is none; its status; and its rounding."""
    if (number, size) == (LABS, 100):
        return _LABS_TARGET, "published", _LABS_ROUNDING
    return Recipe(size, "PBO", 1, (number,)).make().optimum.y, "given", 0.0
