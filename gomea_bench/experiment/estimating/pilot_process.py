"""The process that makes a pilot's runs, so that users' code which crashes or hangs cannot take the caller with it."""

import contextlib
import os
import pickle
import subprocess
import sys
import time

from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.experiment.worker import failure, may_hang, run_order
from gomea_bench.results.schema import Row

_COLUMNS = ("status", "evaluations", "seconds", "wall_seconds", "error")


class PilotProcess:
    """Starts with its first run, and again after a crash. Close it after use."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, spec: RunSpec) -> Row:
        """The run's status, evaluations, `seconds` of work and `wall_seconds`, or why it failed."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None and replies is not None
        try:
            pickle.dump(spec, requests)
            requests.flush()
            return dict(pickle.load(replies))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            return failure("its process died: the code crashed, hung, or ran out of memory")

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with contextlib.suppress(OSError):
                self._process.communicate()
            self._process = None


def serve() -> None:
    """Answer each `RunSpec` on standard input."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # or what users' code prints would mix with the replies
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with contextlib.suppress(EOFError):
        while True:
            spec = pickle.load(requests)
            started = time.process_time()
            row = run_order(spec)
            row["wall_seconds"] = row.get("seconds")
            # Other programs on this machine must not inflate the estimate. But users' code may wait for good reasons.
            if row.get("seconds") is not None and not may_hang(spec):
                row["seconds"] = min(row["seconds"], time.process_time() - started)
            pickle.dump({name: row.get(name) for name in _COLUMNS}, replies)
            replies.flush()
