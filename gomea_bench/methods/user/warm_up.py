"""The unit behind the objective that users' code calls."""

import numpy as np

from gomea_bench.methods.trial import SIZE, trial_run
from gomea_bench.methods.user.objective import CountingObjective
from gomea_bench.methods.watching.monitor import Monitor


def objective() -> None:
    counting = CountingObjective(trial_run(), Monitor(), notes_values=True)
    x = np.zeros(SIZE, np.uint8)
    counting.known_value(x, counting(x))
