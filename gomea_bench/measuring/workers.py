"""Evaluate a batch of solutions: one by one, on processes of our own, or on the user's executor."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from functools import partial
from typing import Any

from numpy.typing import NDArray

from gomea_bench.errors import SHARED_STREAM, InputError, ObjectiveError, raise_if_node_is_stopping
from gomea_bench.machine import usable_cpus
from gomea_bench.measuring.measure import Measure
from gomea_bench.measuring.record import Evaluation
from gomea_bench.measuring.remote import LEAK_LIMIT_VARIABLE, Reply, end_group, install, ready, reply

# Gives each solution's index as it finishes, with its values or with what it raised.
Outcomes = Iterator[tuple[int, Evaluation | BaseException]]
EvaluateBatch = Callable[[list[NDArray[Any]]], Outcomes]
_CALLS_WATCHED = 200  # of each worker, for a random stream that it shares with another
# loky replaces a worker that has grown by 300 MB. The new one would load the objective's data within a call's timeout.
_NO_LEAK_LIMIT = {LEAK_LIMIT_VARIABLE: "1e18"}
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class EvaluationTimeout(ObjectiveError, TimeoutError):
    """An evaluation met its timeout."""


def _died() -> ObjectiveError:
    return ObjectiveError(
        "a worker died during an evaluation, as from a crash or a lack of memory. With a checkpoint, the same "
        'call resumes; with workers=1, a crash shows its cause; with on_failure="skip", the run goes on'
    )


@contextlib.contextmanager
def open_workers(
    measure: Measure, workers: int, executor: Executor | None, timeout: float | None, warn: Callable[[str], None]
) -> Iterator[EvaluateBatch]:
    """Give a function that evaluates a batch of solutions, and end any processes afterwards."""
    streams = _StreamWatch(workers, warn)
    if executor is not None:
        yield partial(_on_executor, executor, measure, streams)
    elif workers == 1 and timeout is None:
        yield partial(_here, measure)
    else:
        with contextlib.closing(_Processes(measure, workers, timeout, streams)) as processes:
            yield processes.evaluate


def _here(measure: Measure, batch: list[NDArray[Any]]) -> Outcomes:
    for place, x in enumerate(batch):
        try:
            outcome: Evaluation | BaseException = measure(x)
        except (Exception, SystemExit) as error:
            raise_if_node_is_stopping(error)
            outcome = error
        yield place, outcome


class _StreamWatch:
    """Watches the first calls for two that start from one random state."""

    def __init__(self, workers: int, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._seen = set[bytes]()
        self._looks = _CALLS_WATCHED * workers

    def home(self) -> int | None:
        """The `home` of the next call: None once enough calls have been watched."""
        self._looks -= 1
        return os.getpid() if self._looks > 0 else None

    def opened(self, answer: Reply) -> Evaluation | BaseException:
        if self._seen.intersection(answer.streams):
            self._warn(SHARED_STREAM)
            self._looks = 0
        self._seen.update(answer.streams)
        return answer.opened()


def _on_executor(executor: Executor, measure: Measure, streams: _StreamWatch, batch: list[NDArray[Any]]) -> Outcomes:
    """A broken executor is the user's to replace, so that ends the run, once the finished values are in."""
    errors = []
    try:
        futures = {executor.submit(reply, measure, x, streams.home()): i for i, x in enumerate(batch)}
        for future in as_completed(futures):
            if error := future.exception():
                errors.append(error)
            else:
                yield futures[future], streams.opened(future.result())
        if errors:
            raise errors[0]
    except BrokenExecutor as error:
        raise _died() from error


class _Processes:
    """An executor for each worker, so that one can be ended, or die, without the others."""

    def __init__(self, measure: Measure, count: int, timeout: float | None, streams: _StreamWatch) -> None:
        import cloudpickle
        from loky import ProcessPoolExecutor  # unlike the standard one, it takes lambdas and needs no main guard

        try:
            cloudpickle.dumps(measure)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the objective cannot be sent to other processes: {error}. Make that object inside the function, "
                "or give executor=ThreadPoolExecutor(...) and no timeout"
            ) from None
        share = str(max(1, usable_cpus() // count))
        limits = {name: os.environ.get(name, share) for name in _THREAD_LIMITS}
        environment = limits | _NO_LEAK_LIMIT
        self._new_pool = partial(ProcessPoolExecutor, 1, initializer=install, initargs=(measure,), env=environment)
        self._count = count
        self._timeout = timeout
        self._streams = streams
        self._workers: dict[int, tuple[Any, Future[int]]] = {}  # each one's pool, and its process id once it is ready

    def evaluate(self, batch: list[NDArray[Any]]) -> Outcomes:
        for place in range(self._count):
            if place not in self._workers:
                pool = self._new_pool()
                self._workers[place] = pool, pool.submit(ready)
        try:
            for place in range(len(batch)):  # starting up does not count towards the timeout
                self._workers[place][1].result()
        except BrokenExecutor as error:
            raise _died() from error
        futures = {self._workers[i][0].submit(reply, None, x, self._streams.home()): i for i, x in enumerate(batch)}
        with contextlib.suppress(TimeoutError):
            for future in as_completed(list(futures), self._timeout):
                place = futures.pop(future)
                if isinstance(fault := future.exception(), BrokenExecutor):
                    self._end(place)
                    fault = _died()
                yield place, fault or self._streams.opened(future.result())
        for place in futures.values():
            self._end(place)
            message = f"the objective did not return within the timeout of {self._timeout:g} s"
            yield place, EvaluationTimeout(message)

    def _end(self, place: int) -> None:
        pool, started = self._workers.pop(place)
        pool.shutdown(kill_workers=True)  # and its children
        if started.done() and not started.exception():
            end_group(started.result())  # and those that they have left behind

    def close(self) -> None:
        for place in list(self._workers):
            self._end(place)
