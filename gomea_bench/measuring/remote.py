"""What runs in a worker, and what it sends back."""

import contextlib
import os
import pickle
import signal
import threading
import time
import traceback
from typing import Any, NamedTuple

import cloudpickle
from numpy.typing import NDArray

from gomea_bench.measuring.measure import Measure
from gomea_bench.measuring.record import Evaluation

LEAK_LIMIT_VARIABLE = "LOKY_MAX_MEMORY_LEAK_SIZE"
_PARENT_CHECK_SECONDS = 0.2
_installed: list[Measure] = []


class WorkerTraceback(Exception):
    """The cause that shows where in a worker an exception was raised."""


class _SentError:
    """An exception on its way from a worker.

    Pickle remakes an exception by calling its class with its `args`, which many classes do not take.
    """

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        kind = next(each for each in type(error).__mro__ if _can_be_sent(each))
        state = {key: value for key, value in vars(error).items() if _can_be_sent(value)}
        arguments = tuple(each if _can_be_sent(each) else repr(each) for each in error.args)
        whole = error if _can_be_sent(error) and str(pickle.loads(cloudpickle.dumps(error))) == str(error) else None
        return _received, (
            cloudpickle.dumps((whole, kind, arguments, state)),
            "".join(traceback.format_exception(error)),
        )


def _can_be_sent(value: Any) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(value))
    except Exception:
        return False
    return True


def _received(data: bytes, text: str) -> _SentError:
    error, kind, arguments, state = pickle.loads(data)
    if error is None:
        error = next(each for each in kind.__mro__ if each.__module__ == "builtins").__new__(kind)
        error.args = arguments
        vars(error).update(state)
    error.__cause__ = WorkerTraceback(f"\n{text}")
    return _SentError(error)


class Reply(NamedTuple):
    """A worker's answer."""

    outcome: Evaluation | _SentError
    streams: list[bytes]  # the states from which it drew random numbers, if it was asked to look

    def opened(self) -> Evaluation | BaseException:
        return self.outcome.error if isinstance(self.outcome, _SentError) else self.outcome


def reply(measure: Measure | None, x: NDArray[Any], home: int | None) -> Reply:
    """Evaluate x, with the installed measure if none is given.

    `home` is the id of the process that asks, if it wants to know which random streams were used. Its own threads
    share those safely, and report none.
    """
    measure = measure or _installed[0]
    try:
        if home in (None, os.getpid()):
            return Reply(measure(x), [])
        before = measure.streams.states()
        return Reply(measure(x), measure.streams.used_since(before))
    except (Exception, SystemExit) as error:
        return Reply(_SentError(error), [])


def install(measure: Measure) -> None:
    """In each of our own workers: the objective is sent once, and the worker ends with its parent."""
    _installed.append(measure)
    os.environ.pop(LEAK_LIMIT_VARIABLE, None)  # loky has read it, and it is not meant for the objective's own workers
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if hasattr(os, "setsid"):
        os.setsid()  # so that all that it starts can be ended with it
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()


def ready() -> int:
    """Load the objective, and give this worker's process id."""
    _installed[0].load()
    return os.getpid()


def end_group(leader: int) -> None:
    with contextlib.suppress(OSError, AttributeError):
        os.killpg(leader, signal.SIGKILL)


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    end_group(os.getpid())
    os._exit(1)
