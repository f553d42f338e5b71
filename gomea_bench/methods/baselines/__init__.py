"""The baselines of IOHprofiler's PBO study, as Doerr et al. describe them; uniform sampling; simulated annealing."""

from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings

_ONE_PLUS = ("ghc", "rls", "ea", "ea-10", "fga", "ea-two-rate", "ea-normalised", "ea-variance", "ea-lognormal")
_UNITS = dict.fromkeys(_ONE_PLUS, "mutation") | {
    "ga-lambda": "lambda_lambda",
    "vga": "vanilla_ga",
    "umda": "umda",
    "random": "uniform",
    "annealing": "annealing",
}

METHODS = [
    Method(
        name,
        __name__,
        {name: Settings(name)},
        ("baselines.sampling_once", f"baselines.{unit}"),
        lambda size: 100 * size,
        alphabets=name in ("random", "rls", "ea", "fga", "umda", "annealing"),
        starts=name != "random",
    )
    for name, unit in _UNITS.items()
]
