"""What a run is asked to do, after the user's input has been checked."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gomea_bench.methods import METHODS
from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem


class RunSpec(NamedTuple):
    """All that decides a run. The problem's optimum is the target."""

    problem: Problem
    settings: Settings
    seed: int
    max_evaluations: int | None
    max_seconds: float | None
    evaluation: str  # "full" or "incremental"
    # These two only watch, and never change the run.
    diagnostics: bool = False
    observe: Callable[[Any], object] | None = None

    @property
    def method(self) -> Method:
        return METHODS[self.settings.method].serving(self.problem.objectives)


@dataclass(frozen=True)
class EvaluationOptions:
    """Where evaluations are made and kept."""

    checkpoint: Path | None = None
    workers: int = 1
    executor: Executor | None = None


DEFAULT_OPTIONS = EvaluationOptions()


def can_call_directly(problem: Problem, settings: Settings, options: EvaluationOptions = DEFAULT_OPTIONS) -> bool:
    """Whether kernels may call the objective themselves, with no `Evaluations` in between."""
    own = problem.options
    if own.history or own.skip_failures or own.timeout or own.noisy or problem.constraint is not None:
        return False
    return not settings.cache and not METHODS[settings.method].in_batches and options == DEFAULT_OPTIONS
