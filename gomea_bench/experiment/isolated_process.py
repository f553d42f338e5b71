"""The process that `isolation.py` starts: it reads one run from a file, and writes the run's row beside it."""

import contextlib
import ctypes
import pickle
import signal
import sys
from pathlib import Path

from gomea_bench.experiment.worker import run_uncaptured, unpack

_SET_SIGNAL_AT_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG, of Linux's prctl


def main() -> None:
    with contextlib.suppress(AttributeError, OSError, TypeError):  # not Linux
        ctypes.CDLL(None).prctl(_SET_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    exchange = Path(sys.argv[1])
    row = run_uncaptured(unpack(*pickle.loads(exchange.read_bytes()))[0])
    exchange.write_bytes(pickle.dumps(row))
    exchange.replace(exchange.with_name("row"))
