"""What runs in a worker, and what it sends back. Workers import this, so it needs only NumPy."""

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

from gomea_bench.running.costly.measuring import Measure, Measured

_installed: list[Measure] = []


class WorkerTraceback(Exception):
    """The cause that shows where in a worker an exception was raised."""


class _Travelling:
    """Pickle remakes an exception by calling its class with its `args`, which many classes do not take."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        kind = next(each for each in type(error).__mro__ if _travels(each))
        state = {key: value for key, value in vars(error).items() if _travels(value)}
        arguments = tuple(each if _travels(each) else repr(each) for each in error.args)
        whole = error if _travels(error) and str(pickle.loads(cloudpickle.dumps(error))) == str(error) else None
        return _arrived, (
            cloudpickle.dumps((whole, kind, arguments, state)),
            "".join(traceback.format_exception(error)),
        )


def _travels(value: Any) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(value))
    except Exception:
        return False
    return True


def _arrived(data: bytes, text: str) -> _Travelling:
    error, kind, arguments, state = pickle.loads(data)
    if error is None:
        error = next(each for each in kind.__mro__ if each.__module__ == "builtins").__new__(kind)
        error.args = arguments
        vars(error).update(state)
    error.__cause__ = WorkerTraceback(f"\n{text}")
    return _Travelling(error)


class Reply(NamedTuple):
    outcome: Measured | _Travelling
    streams: list[bytes]  # the states from which it drew random numbers, if it was asked to look

    def opened(self) -> Measured | BaseException:
        return self.outcome.error if isinstance(self.outcome, _Travelling) else self.outcome


def reply(measure: Measure | None, x: NDArray[Any], home: int | None) -> Reply:
    """`home` is the process that asks, if it wants to know of random streams; its own threads share them safely."""
    measure = measure or _installed[0]
    try:
        if home in (None, os.getpid()):
            return Reply(measure(x), [])
        before = measure.streams.states()
        return Reply(measure(x), measure.streams.used_since(before))
    except (Exception, SystemExit) as error:
        return Reply(_Travelling(error), [])


def install(measure: Measure) -> None:
    """In each of our own workers: the objective is sent once, and the worker ends with its parent."""
    _installed.append(measure)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if hasattr(os, "setsid"):
        os.setsid()  # so that all that it starts can be ended with it
    threading.Thread(target=_follow, args=(os.getppid(),), daemon=True).start()


def ready() -> int:
    _installed[0].load()
    return os.getpid()


def end_group(leader: int) -> None:
    with contextlib.suppress(OSError, AttributeError):
        os.killpg(leader, signal.SIGKILL)


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    end_group(os.getpid())
    os._exit(1)
