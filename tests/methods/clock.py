"""A clock that a test moves, so that a time limit falls at a chosen point of a run on any machine."""

import time

HOUR = 3600.0


class ControlledClock:
    """Replaces `time.perf_counter`. It stands still unless it is advanced."""

    def __init__(self, monkeypatch):
        self._now = time.perf_counter()
        monkeypatch.setattr(time, "perf_counter", lambda: self._now)

    def advance(self, seconds):
        self._now += seconds
