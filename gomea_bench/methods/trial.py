"""What the methods' `warm_up.py` files share. Each function in those is a *unit*: it calls a group of kernels."""

import contextlib

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.run import Finished, Run
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.methods.choosing import configure
from gomea_bench.methods.findings import Findings
from gomea_bench.problems.fronts.instances import trap5_inverse
from gomea_bench.problems.objectives import Blocks

SIZE = 30


def trial_run() -> Run:
    """A short run on a small trap function, for kernels to be called on."""
    return Run(Blocks(SIZE, 5, (4, 3, 2, 1, 0, 5)).bind(), max_evaluations=5000)


def try_preset(preset: str) -> None:
    """Run a preset briefly, which compiles the kernels that it calls."""
    with contextlib.suppress(Finished):
        METHODS[PRESETS[preset].method].search()(trial_run(), configure(preset, {}), Findings())


def trial_front_run() -> FrontRun:
    """As `trial_run`, with two objectives."""
    return FrontRun(trap5_inverse("trial", SIZE, 0).bind(), max_evaluations=5000)


def try_on_a_front(preset: str) -> None:
    """As `try_preset`, with two objectives."""
    with contextlib.suppress(Finished):
        METHODS[PRESETS[preset].method].search()(trial_front_run(), configure(preset, {}), Findings())
