"""`gb.Optimizer`: ask and tell."""

import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gomea_bench.api.optimize import split, watcher_of, with_options
from gomea_bench.api.options import Options
from gomea_bench.api.request import check_request
from gomea_bench.campaigns.campaign import Campaign
from gomea_bench.campaigns.questions import Question
from gomea_bench.campaigns.remembered import to_remember
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, whole_number
from gomea_bench.execution.execution import Execution
from gomea_bench.execution.result import Result
from gomea_bench.execution.warm_up import start_compiling

_MOST_AT_ONCE = 100_000


class Optimizer:
    """For objectives that live elsewhere: `x = o.ask()`, then `o.tell(x, value)`, until `o.done`.

    It takes `optimize`'s keywords, and needs no limit. Told in order, it makes the same run. With a checkpoint, open
    questions outlive the process.
    """

    @with_options
    def __init__(
        self,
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
        executor: None = None,
        callback: Callable[[Result], object] | None = None,
        progress: bool = False,
        observe: Callable[[Any], object] | None = None,
        diagnostics: bool = False,
        **settings: Any,
    ) -> None:
        """Start a campaign, or go on with that of the checkpoint.

        Raises:
            InputError: An argument is wrong, or the checkpoint is in use or belongs to another run.

        Args:
            algorithm: A preset, or your own function.
            settings: Changes to the preset, or the settings of your own algorithm.
        """
        self._campaign = open_campaign(algorithm, *split(locals()))
        self._close = weakref.finalize(self, self._campaign.close)

    @property
    def done(self) -> bool:
        """Whether there is nothing more to ask. Open questions can still be answered."""
        return self._campaign.is_done()

    @property
    def pending(self) -> list[Any]:
        """The solutions that have been asked for and not told, the oldest first."""
        return [self._shown(each) for each in self._campaign.pending()]

    @property
    def result(self) -> Result:
        """The best of what has been told so far."""
        return self._campaign.result()

    @overload
    def ask(self) -> Any: ...

    @overload
    def ask(self, n: int) -> list[Any]: ...

    def ask(self, n: int | None = None) -> Any:
        """Get solutions to measure.

        Args:
            n: How many. Without it, the result is one solution and no list.

        Returns:
            A list of n different solutions; fewer if the limit or the problem leaves fewer. After the search of a noisy
            run, they are all its final solution.

        Raises:
            InputError: The run has ended, or nothing can be asked until open questions are answered.
        """
        count = 1 if n is None else whole_number("n", n, 1, _MOST_AT_ONCE)
        solutions = [self._shown(each) for each in self._campaign.ask(count)]
        return solutions[0] if n is None else solutions

    def tell(self, x: Any, value: Any, *, replicate: bool = False) -> None:
        """Give a solution's value.

        If the solution is an open question, this answers it. If it has another value already, and the run is not
        `noisy`, this corrects that value, with a warning. Otherwise it is taken as history, and does not count.

        Args:
            x: The solution.
            value: A number, one for each of several objectives, or None for a failed measurement.
            replicate: It is a further measurement, and so no correction.

        Raises:
            InputError: The solution is none of this problem, or the same answer has just been told.
            ObjectiveError: The value is no number.
            OSError: The checkpoint cannot be written. Nothing has changed, and the call can be repeated.
        """
        bits = self._campaign.problem.space.solution_to_bits(x)
        for message in self._campaign.tell(bits, value, replicate):
            warnings.warn(message, stacklevel=2)

    def correct(self, x: Any, old: Any, new: Any) -> None:
        """Replace a value that was told for a solution. This also works under noise, and while it is asked again.

        Args:
            x: The solution.
            old: The value that was told, or None for a failure.
            new: The right value, or None.

        Raises:
            InputError: The solution has no such value.
        """
        self._campaign.correct(self._campaign.problem.space.solution_to_bits(x), old, new)

    def close(self) -> None:
        """End the algorithm, and release the checkpoint. The result can still be read."""
        self._campaign.close()
        self._close.detach()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _shown(self, question: Question) -> Any:
        problem = self._campaign.problem
        x = problem.space.shown(question.bits)
        return x if problem.labels else x.astype(vars(problem.objective)["dtype"] or np.uint8)


def open_campaign(algorithm: Any, options: Options, settings: dict[str, Any]) -> Campaign:
    """The state behind an `Optimizer`, and behind the commands `ask` and `tell`. The caller closes it."""
    spec, evaluation_options = check_request(_elsewhere, algorithm, options, settings)
    if evaluation_options.executor or spec.problem.timeout:
        raise InputError("an Optimizer evaluates nothing, so it has no use for an executor or a timeout; ask(n)")
    start_compiling(spec.method)
    execution = Execution(spec, evaluation_options, watcher_of(options), is_told=True)
    return Campaign(execution, to_remember(spec, evaluation_options.checkpoint))


def _elsewhere(x: Array) -> float:
    raise InputError("an Optimizer has no objective of its own")
