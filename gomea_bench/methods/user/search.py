"""Users' algorithms, on the same evaluation counter as the presets."""

import numpy as np
from numpy.typing import ArrayLike

from gomea_bench.engine.evaluation import evaluate
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.errors import InputError
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.user.code import UserCode


def search(run: Run, settings: Settings, _: Findings) -> str:
    """Call `function(objective, size, rng, **settings)`. The objective raises to stop it."""

    def objective(bits: ArrayLike) -> float | Array:
        run.check()  # in case the algorithm swallowed the stop
        x = np.asarray(bits)
        if run.alphabet:
            if (symbols := run.alphabet.checked(x)) is None:
                raise InputError(f"the algorithm must pass {run.variables} whole numbers, each below objective.choices")
            x = run.alphabet.encode(symbols)
        elif x.shape != (run.size,) or np.count_nonzero(x == 1) != np.count_nonzero(x):
            raise InputError(f"the algorithm must pass a flat sequence of {run.size} bits, each 0 or 1")
        fitness = run.count(x)[0].copy() if isinstance(run, FrontRun) else evaluate(run.ev, x.astype(np.uint8))
        run.check()
        return fitness

    vars(objective)["choices"] = run.alphabet.choices.copy() if run.alphabet else np.full(run.size, 2)
    vars(objective)["objectives"] = run.objectives if isinstance(run, FrontRun) else 1
    code = settings.function
    function = code.at_home(code.load()) if isinstance(code, UserCode) else code
    assert function is not None
    options = settings.own
    if settings.population is not None:
        options["population"] = settings.population
    function(objective, run.variables, np.random.default_rng(int(run.rng[0])), **options)
    run.check()
    if not run.evaluations:
        raise InputError("the algorithm returned without calling the objective")
    return "converged"
