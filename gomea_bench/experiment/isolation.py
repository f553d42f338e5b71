"""Make a run in a process of its own, so that what it printed outlasts a crash. This is for a run's last attempt."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from gomea_bench.experiment.output import capturing
from gomea_bench.results.schema import Row

_PROGRAM = "from gomea_bench.experiment.isolated_process import main; main()"


class Crash(NamedTuple):
    """The process ended without a result."""

    cause: str
    output: str | None


def run_isolated(payload: bytes, codes: tuple[bytes, ...]) -> list[Row] | Crash:
    """The row of the one run in a task's payload, or how its process died."""
    with tempfile.TemporaryDirectory(prefix="gomea-bench-run-") as folder:
        exchange = Path(folder) / "task"
        exchange.write_bytes(pickle.dumps((payload, codes)))
        command = [sys.executable, "-P", "-u", "-X", "faulthandler", "-c", _PROGRAM, str(exchange)]
        settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with capturing() as printed:
            status = subprocess.run(command, stdin=subprocess.DEVNULL, env=settings).returncode
        if exchange.with_name("row").is_file():
            return [pickle.loads(exchange.with_name("row").read_bytes()) | {"output": printed.text}]
    ending = f"by the signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"with status {status}"
    return Crash(cause=f"its process ended {ending}", output=printed.text)
