"""Linkage-learning evolutionary algorithms on bit strings, and a platform to benchmark them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gomea_bench.errors import InputError, ObjectiveError

if TYPE_CHECKING:
    from gomea_bench.api.optimize import optimize
    from gomea_bench.api.optimizer import Optimizer
    from gomea_bench.checkpoints.table import load_checkpoint
    from gomea_bench.execution.result import Result
    from gomea_bench.experiment.replaying.repeating import replay
    from gomea_bench.problems.fronts.combining import combine
    from gomea_bench.problems.named import problem
    from gomea_bench.problems.problem import Problem
    from gomea_bench.problems.readers import load_problem
    from gomea_bench.problems.sums import sum_of
    from gomea_bench.results.diagnostics import load_diagnostics
    from gomea_bench.results.reading import load_bisections, load_results
    from gomea_bench.run import estimate, run_job

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "ObjectiveError",
    "Optimizer",
    "Problem",
    "Result",
    "combine",
    "estimate",
    "load_bisections",
    "load_checkpoint",
    "load_diagnostics",
    "load_problem",
    "load_results",
    "optimize",
    "problem",
    "replay",
    "run_job",
    "sum_of",
]

# Imported on first use, so that analysis loads no numba and optimisation no pandas.
_HOMES = {
    "Optimizer": "api.optimizer",
    "combine": "problems.fronts.combining",
    "estimate": "run",
    "load_checkpoint": "checkpoints.table",
    "Problem": "problems.problem",
    "Result": "execution.result",
    "load_bisections": "results.reading",
    "load_diagnostics": "results.diagnostics",
    "load_problem": "problems.readers",
    "load_results": "results.reading",
    "optimize": "api.optimize",
    "problem": "problems.named",
    "replay": "experiment.replaying.repeating",
    "run_job": "run",
    "sum_of": "problems.sums",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
