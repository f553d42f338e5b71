"""Run an algorithm in a thread of its own, so that it can wait for values between the user's calls.

That thread also carries out those calls, whenever the algorithm waits. Python raises Ctrl-C only in the main thread,
which does nothing but post a request and wait. So a request happens whole or not at all, and the next one just queues.
"""

import os
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gomea_bench.errors import InputError

_T = TypeVar("_T")


class _Request:
    def __init__(self, number: int, function: Callable[[], Any]) -> None:
        self.number = number
        self.function = function
        self.value: Any = None
        self.error: BaseException | None = None
        self.is_abandoned = False  # nobody waits for it any more
        # A plain lock, since Ctrl-C inside the Python code of an Event or a Condition can leave that locked.
        self.unanswered = threading.Lock()
        self.unanswered.acquire()


class AlgorithmThread:
    """A thread whose `work` calls `serve_next` whenever it has nothing to do, until that returns False."""

    def __init__(self, work: Callable[[], None]) -> None:
        self.is_closed = False
        self._work = work
        self._process = os.getpid()  # a forked process has no copy of the thread
        self._requests = queue.SimpleQueue[_Request | None]()
        self._current: _Request | None = None
        self._last_posted = 0
        self._last_answered = -1
        self._callers = threading.RLock()
        self._alive = threading.Lock()
        self._has_seen_the_end = False
        self._thread = threading.Thread(target=self._live, name="gomea-bench optimizer", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def call(self, function: Callable[[], _T]) -> _T:
        """Have the thread call a function. It returns when the algorithm has done all that this made possible."""
        if self._is_own_thread:  # as from the user's callback
            return function()
        if os.getpid() != self._process:
            raise InputError("an Optimizer works only in the process that made it; ask and tell there")
        with self._callers:
            if self.is_closed:
                self.close()  # an interrupted `close` may have left the thread running
                return function()
            self._last_posted += 1
            request = _Request(self._last_posted, function)
            try:
                self._requests.put(request)
                request.unanswered.acquire()
            finally:
                request.is_abandoned = True
        if request.error is not None:
            raise request.error
        return request.value

    def read(self, function: Callable[[], _T]) -> _T:
        """Like `call`, for a function that changes nothing. While the thread is idle, that needs no request."""
        if not self._is_own_thread:
            with self._callers:
                if self._last_answered == self._last_posted and not self.is_closed:
                    return function()
        return self.call(function)

    @property
    def caller_has_left(self) -> bool:
        """Whether the caller of the current request was interrupted, and so will never get its result."""
        return self._current is not None and self._current.is_abandoned

    def serve_next(self) -> bool:
        """Answer the last request, and then wait for the next and carry it out. Returns False once it is closed."""
        self._answer()
        request = None if self._has_seen_the_end else self._requests.get()
        if request is None:
            self._has_seen_the_end = True
            return False
        self._current = request
        try:
            request.value = request.function()
        except BaseException as error:
            request.error = error
        return True

    def close(self) -> None:
        """Let `work` end, and wait for that. It may be called again, and by the garbage collector in any thread."""
        if self._is_own_thread or os.getpid() != self._process:
            self._post_the_end()
            return
        with self._callers:
            self._post_the_end()
            with self._alive:  # an interrupted `join` would take the thread for ended
                pass
            if self._thread.is_alive():
                self._thread.join()

    def _post_the_end(self) -> None:
        self.is_closed = True
        self._requests.put(None)

    @property
    def _is_own_thread(self) -> bool:
        return threading.current_thread() is self._thread

    def _live(self) -> None:
        with self._alive:
            try:
                self._work()
            finally:
                self._answer()

    def _answer(self) -> None:
        request, self._current = self._current, None
        if request is not None:
            self._last_answered = request.number
            request.unanswered.release()
