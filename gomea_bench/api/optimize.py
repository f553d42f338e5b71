"""`gb.optimize`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import wraps
from os import PathLike
from typing import Any, Literal, ParamSpec, TypeVar

from numpy.typing import ArrayLike, DTypeLike

from gomea_bench.api.options import KEYWORDS, OPTIONS, Options, described
from gomea_bench.api.request import check_request
from gomea_bench.errors import InputError
from gomea_bench.execution.execution import execute_run
from gomea_bench.execution.result import Result
from gomea_bench.execution.warm_up import start_compiling
from gomea_bench.execution.watching import Watcher
from gomea_bench.methods.choosing import accepts
from gomea_bench.problems.problem import Problem

_P = ParamSpec("_P")
_T = TypeVar("_T")
_CLAIMED = "claimed settings"  # no keyword can clash with it


def with_options(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """A user's algorithm, the second argument, keeps each keyword that it accepts itself, even at its default."""

    @wraps(function)
    def call(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        algorithm = arguments[1] if len(arguments) > 1 else keywords.get("algorithm")
        keywords[_CLAIMED] = {
            name: keywords.pop(name) for name in KEYWORDS if name in keywords and accepts(algorithm, name)
        }
        return function(*arguments, **keywords)

    call.__doc__ = described(function.__doc__)
    return call


def split(arguments: dict[str, Any]) -> tuple[Options, dict[str, Any]]:
    """The `locals()` of such a function, as its options and the algorithm's settings."""
    settings = dict(arguments["settings"])
    claimed = settings.pop(_CLAIMED)
    return Options(**{name: arguments[name] for name in OPTIONS if name in arguments}), settings | claimed


@with_options
def optimize(
    problem: Problem | Callable[[Any], Any],
    algorithm: str | Callable[..., Any] = "cgomea-p3",
    *,
    size: int | None = None,
    target: float | ArrayLike | None = None,
    minimize: bool | Sequence[bool] | None = None,
    seed: int | None = 0,
    max_evaluations: float | None = None,
    max_seconds: float | None = None,
    evaluation: str = "auto",
    on_improvement: Callable[[int, float], object] | None = None,
    dtype: DTypeLike | None = None,
    objectives: int | None = None,
    choices: int | Sequence[int] | None = None,
    variables: Mapping[str, Iterable[Any]] | None = None,
    x0: Any = None,
    history: Any = None,
    constraint: Callable[[Any], Any] | None = None,
    skip_infeasible: bool = False,
    on_failure: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    noisy: bool | int = False,
    cache: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    observe: Callable[[Any], object] | None = None,
    diagnostics: bool = False,
    **settings: Any,
) -> Result:
    """Maximise a problem, an `ioh` problem, or a function from `size` bits to a number, or to `objectives` of them.

    The run ends at the target or at a limit. Any exception, Ctrl-C too, carries the best so far as its `result`.

    Returns:
        The best solution or the front, and how the run went.

    Raises:
        InputError: An argument is wrong.
        ObjectiveError: The objective returned something that is no value.

    Args:
        problem: What to optimise.
        algorithm: A preset, or your own function. That keeps those keywords, from `dtype` on, that it accepts itself.
        settings: Changes to the preset, or the settings of your own algorithm.
    """
    return optimize_with(problem, algorithm, *split(locals()))


def optimize_with(problem: Any, algorithm: Any, options: Options, settings: dict[str, Any]) -> Result:
    """`optimize`, for callers that have the options as a record."""
    spec, evaluation_options = check_request(problem, algorithm, options, settings)
    if not (spec.max_evaluations or spec.max_seconds or options.callback):
        if spec.problem.noisy:
            raise InputError("under noise no single value ends a run: give max_evaluations or max_seconds")
        if not spec.problem.has_target:
            raise InputError("this run would never end: give a target, max_evaluations or max_seconds")
    start_compiling(spec.method)
    return execute_run(spec, evaluation_options, watcher_of(options))


def watcher_of(options: Options) -> Watcher:
    return Watcher(on_improvement=options.on_improvement, callback=options.callback, progress=bool(options.progress))
