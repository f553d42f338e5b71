"""Under `noisy`, a run's fitness is the mean of fresh measurements of its final solution."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.errors import whole_number
from gomea_bench.running.costly.measuring import Measured

DRAWS = 30


class Mean(NamedTuple):
    value: float
    standard_error: float
    violation: float
    warning: str | None


def draws_of(noisy: Any) -> int:
    if noisy is None or isinstance(noisy, bool | np.bool_):
        return DRAWS * bool(noisy)
    return whole_number("noisy, unless it is true or false,", noisy, 1, 10**7)


def mean_of(draws: Sequence[Measured], worst: float) -> Mean:
    """An infinite value stands for a failed measurement, which says nothing of the mean unless most are."""
    values = np.array([each.value for each in draws], float)
    good, violation = values[np.isfinite(values)], float(np.mean([each.violation for each in draws]))
    failed = f"{len(values) - len(good)} of the {len(values)} fresh measurements of the final solution gave no number"
    if 2 * len(good) < len(values):
        return Mean(worst, math.nan, violation, None if violation else f"{failed}, so it counts as the worst")
    error = float(good.std(ddof=1)) / math.sqrt(len(good)) if len(good) > 1 else math.nan
    value = float(good[0] if (good == good[0]).all() else good.mean())
    return Mean(value, error, violation, f"{failed}, and are left out of its mean" if len(good) < len(values) else None)
