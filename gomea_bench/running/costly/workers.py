"""Evaluate a batch of solutions: one by one, on processes of our own, or on the user's executor."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, as_completed
from functools import partial

from gomea_bench.engine.jit import Array
from gomea_bench.errors import SHARED_STREAM, InputError, ObjectiveError
from gomea_bench.running.costly.measuring import Measure, Measured
from gomea_bench.running.costly.remote import install, reply

# Gives (index, values) as each finishes. An error comes last, so that no finished evaluation is lost to it.
Evaluate = Callable[[list[Array]], Iterator[tuple[int, Measured]]]


@contextlib.contextmanager
def evaluator(
    measure: Measure, workers: int, executor: Executor | None, warn: Callable[[str], None]
) -> Iterator[Evaluate]:
    if executor is not None:
        yield partial(_on, executor, measure, _Streams(workers, warn))
    elif workers == 1:
        yield lambda batch: enumerate(map(measure, batch))
    else:
        import cloudpickle
        from loky import ProcessPoolExecutor  # unlike the standard one, it takes lambdas and needs no main guard

        try:
            cloudpickle.dumps(measure)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the objective cannot be sent to other processes: {error}. Make that object inside the function, "
                "or give executor=ThreadPoolExecutor(...)"
            ) from None
        pool = ProcessPoolExecutor(workers, initializer=install, initargs=(measure,))
        try:
            yield partial(_on, pool, None, _Streams(workers, warn))
        finally:
            pool.shutdown(kill_workers=True)


class _Streams:
    """Watches the first calls for two that start from one random state."""

    def __init__(self, workers: int, warn: Callable[[str], None]) -> None:
        self._warn, self._seen, self._looks = warn, set[bytes](), 200 * workers

    def home(self) -> int | None:
        self._looks -= 1
        return os.getpid() if self._looks > 0 else None

    def note(self, states: list[bytes]) -> None:
        if self._seen.intersection(states):
            self._warn(SHARED_STREAM)
            self._looks = 0
        self._seen.update(states)


def _on(
    executor: Executor, measure: Measure | None, streams: _Streams, batch: list[Array]
) -> Iterator[tuple[int, Measured]]:
    errors = {}
    try:
        futures = {executor.submit(reply, measure, x, streams.home()): i for i, x in enumerate(batch)}
        for future in as_completed(futures):
            if error := future.exception():
                errors[futures[future]] = error
            else:
                streams.note(future.result().streams)
                yield futures[future], future.result().measured
        if errors:
            raise errors[min(errors)]
    except BrokenExecutor as error:
        raise ObjectiveError(
            "a worker died during an evaluation, as from a crash or a lack of memory. With a checkpoint, the same "
            "call resumes; with workers=1, a crash shows its cause"
        ) from error
