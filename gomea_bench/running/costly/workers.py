"""Evaluate a batch of solutions: one by one, on processes of our own, or on the user's executor."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from functools import partial
from typing import Any

from gomea_bench.engine.jit import Array
from gomea_bench.errors import SHARED_STREAM, InputError, ObjectiveError
from gomea_bench.machine import usable_cpus
from gomea_bench.running.costly.measuring import Measure, Measured
from gomea_bench.running.costly.remote import Reply, end_group, install, ready, reply

# Gives each solution's index as it finishes, with its values or with what it raised.
Outcomes = Iterator[tuple[int, Measured | BaseException]]
Attempt = Callable[[list[Array]], Outcomes]
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Overdue(ObjectiveError, TimeoutError):
    """An evaluation met its timeout."""


def _died() -> ObjectiveError:
    return ObjectiveError(
        "a worker died during an evaluation, as from a crash or a lack of memory. With a checkpoint, the same "
        'call resumes; with workers=1, a crash shows its cause; with on_failure="skip", the run goes on'
    )


@contextlib.contextmanager
def attempts(
    measure: Measure, workers: int, executor: Executor | None, timeout: float | None, warn: Callable[[str], None]
) -> Iterator[Attempt]:
    streams = _Streams(workers, warn)
    if executor is not None:
        yield partial(_on_executor, executor, measure, streams)
    elif workers == 1 and timeout is None:
        yield partial(_here, measure)
    else:
        with contextlib.closing(_Processes(measure, workers, timeout, streams)) as processes:
            yield processes.attempt


def _here(measure: Measure, batch: list[Array]) -> Outcomes:
    for place, x in enumerate(batch):
        try:
            outcome: Measured | BaseException = measure(x)
        except (Exception, SystemExit) as error:
            outcome = error
        yield place, outcome


class _Streams:
    """Watches the first calls for two that start from one random state."""

    def __init__(self, workers: int, warn: Callable[[str], None]) -> None:
        self._warn, self._seen, self._looks = warn, set[bytes](), 200 * workers

    def home(self) -> int | None:
        self._looks -= 1
        return os.getpid() if self._looks > 0 else None

    def opened(self, answer: Reply) -> Measured | BaseException:
        if self._seen.intersection(answer.streams):
            self._warn(SHARED_STREAM)
            self._looks = 0
        self._seen.update(answer.streams)
        return answer.opened()


def _on_executor(executor: Executor, measure: Measure, streams: _Streams, batch: list[Array]) -> Outcomes:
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

    def __init__(self, measure: Measure, count: int, timeout: float | None, streams: _Streams) -> None:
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
        self._new = partial(ProcessPoolExecutor, 1, initializer=install, initargs=(measure,), env=limits)
        self._count, self._timeout, self._streams = count, timeout, streams
        self._workers: dict[int, tuple[Any, Future[int]]] = {}

    def attempt(self, batch: list[Array]) -> Outcomes:
        for place in range(self._count):
            if place not in self._workers:
                self._workers[place] = (pool := self._new()), pool.submit(ready)
        try:
            pools = [pool for pool, started in map(self._workers.__getitem__, range(len(batch))) if started.result()]
        except BrokenExecutor as error:
            raise _died() from error
        futures = {pools[i].submit(reply, None, x, self._streams.home()): i for i, x in enumerate(batch)}
        with contextlib.suppress(TimeoutError):
            for future in as_completed(list(futures), self._timeout):
                place = futures.pop(future)
                if isinstance(fault := future.exception(), BrokenExecutor):
                    self._end(place)
                    fault = _died()
                yield place, fault or self._streams.opened(future.result())
        for place in futures.values():
            self._end(place)
            yield place, Overdue(f"the objective did not return within the timeout of {self._timeout:g} s")

    def _end(self, place: int) -> None:
        pool, started = self._workers.pop(place)
        pool.shutdown(kill_workers=True)  # and its children
        if started.done() and not started.exception():
            end_group(started.result())  # and those that they have left behind

    def close(self) -> None:
        for place in list(self._workers):
            self._end(place)
