"""The baselines of IOHprofiler's PBO study, as Doerr et al. describe them; uniform sampling; simulated annealing."""

from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings

_ONE_PLUS = ("ghc", "rls", "ea", "ea-10", "fga", "ea-two-rate", "ea-normalised", "ea-variance", "ea-lognormal")
# Each baseline, and the function in `warm_up.py` that compiles its kernel.
_UNITS = dict.fromkeys(_ONE_PLUS, "mutation") | {
    "ga-lambda": "lambda_lambda",
    "vga": "vanilla_ga",
    "umda": "umda",
    "random": "uniform",
    "annealing": "annealing",
}
_ON_ALPHABETS = ("random", "rls", "ea", "fga", "umda", "annealing")

METHODS = [
    Method(
        name=name,
        folder=__name__,
        presets={name: Settings(method=name)},
        warm_up=("baselines.sampling_once", f"baselines.{unit}"),
        memory=lambda size: 100 * size,
        alphabets=name in _ON_ALPHABETS,
        starts=name != "random",
    )
    for name, unit in _UNITS.items()
]
