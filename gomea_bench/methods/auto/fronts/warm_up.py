"""The units of compilation for `auto` on several objectives. Each function calls some kernels once."""

import numpy as np

from gomea_bench.engine.fronts.archive import new_archive
from gomea_bench.engine.rng import new_rng
from gomea_bench.methods.auto.fronts.effects import CLIMB, new_variation
from gomea_bench.methods.auto.fronts.landscape import Landscape, base_position, predict
from gomea_bench.methods.auto.fronts.model_search import continue_walks, new_walk
from gomea_bench.methods.auto.fronts.variation import vary
from gomea_bench.methods.trial import trial_front_run


def variation() -> None:
    run = trial_front_run()
    vary(run.ev, run.front, run.rng, new_variation(run), trials=0, only=CLIMB)


def walks() -> None:
    no_rows = np.zeros((0, 2))
    landscape = Landscape(
        starts=np.zeros(1, np.int64),
        features=np.zeros(0, np.uint32),
        coefficients=no_rows,
        use_starts=np.zeros(1, np.int64),
        uses=np.zeros(0, np.uint32),
        variable_of=np.zeros(1, np.int64),
        slopes=no_rows,
        units=np.ones(3),
    )
    archive = new_archive(1, 2)
    position = base_position(landscape, y=np.zeros(2), loads=np.zeros(0), variables=1)
    predict(landscape, position, archive, rows=np.zeros((0, 0), np.uint8), ys=no_rows)
    continue_walks(new_rng(0), landscape, position, new_walk(variables=1, objectives=2), archive, work=0)
