"""This checkout's time over that of another, such as the last release, for the same seeded runs.

Each checkout has a process of its own. They take turns on one core, and the quickest repeat of each counts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

MOST_SLOWDOWN = 1.03
_LOGGED_EVALUATIONS = 20_000


def _changes(x: Any) -> int:
    return int((x[1:] != x[:-1]).sum())


def _workloads(folder: Path) -> dict[str, Callable[[], Any]]:
    """Only the public interface, which both checkouts have."""
    import gomea_bench as gb

    def built_in(name: str, size: int, algorithm: str, evaluations: int, **settings: Any) -> Callable[[], Any]:
        return partial(gb.optimize, gb.problem(name, size), algorithm, max_evaluations=evaluations, **settings)

    def ask_and_tell() -> Any:
        optimizer = gb.Optimizer("ea", size=60)
        for _ in range(3_000):
            x = optimizer.ask()
            optimizer.tell(x, _changes(x))
        return optimizer.result

    in_python = partial(gb.optimize, _changes, "ea", size=60)
    return {
        "cgomea-p3, nk-s1 320": built_in("nk-s1", 320, "cgomea-p3", 500_000),
        "gomea-p3, trap5 640": built_in("trap5", 640, "gomea-p3", 500_000),
        "cgomea-best, bimodal-trap 90": built_in("bimodal-trap", 90, "cgomea-best", 500_000, population=2000),
        "gomea-ims, nk-s1 160": built_in("nk-s1", 160, "gomea-ims", 500_000),
        "gomea-p3mi, spin-glass 400": built_in("spin-glass", 400, "gomea-p3mi", 300_000),
        "p3, hiff 1024": built_in("hiff", 1024, "p3", 200_000),
        "dsmga2-ims, trap5 160": built_in("trap5", 160, "dsmga2-ims", 100_000),
        "ea, nk-s1 160": built_in("nk-s1", 160, "ea", 1_000_000),
        "umda, nk-s1 160": built_in("nk-s1", 160, "umda", 200_000),
        "cgomea-model, trap5 640": built_in("trap5", 640, "cgomea-model", 200_000),
        "auto, portfolio 100": built_in("portfolio", 100, "auto", 20_000),
        "graybox, maxcut-sparse 1600": built_in("maxcut-sparse", 1600, "graybox", 2_000_000),
        "bayes, nk-s1 40": built_in("nk-s1", 40, "bayes", 60),
        "mo-gomea, lotz 100": built_in("lotz", 100, "mo-gomea", 200_000),
        "nsga2, lotz 100": built_in("lotz", 100, "nsga2", 100_000),
        "a Python objective": partial(in_python, max_evaluations=50_000),
        "a Python objective with a cache": partial(in_python, max_evaluations=5_000, cache=True),
        "ask and tell": ask_and_tell,
        "replay of a checkpoint": partial(
            in_python, max_evaluations=_LOGGED_EVALUATIONS, checkpoint=folder / "log.csv"
        ),
    }


def _serve() -> None:
    """Print the workloads' names, and then time each one that is named on standard input."""
    with tempfile.TemporaryDirectory() as folder:
        workloads = _workloads(Path(folder))
        print(json.dumps(list(workloads)), flush=True)
        for line in sys.stdin:
            started = time.process_time()
            result = workloads[line.strip()]()
            print(json.dumps([time.process_time() - started, result.evaluations]), flush=True)


class _Checkout:
    """A process that runs workloads with one checkout's package."""

    def __init__(self, folder: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, "--serve"],
            env=os.environ | {"PYTHONPATH": str(folder.resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.names: list[str] = self._answer()

    def _answer(self) -> Any:
        assert self._process.stdout
        return json.loads(self._process.stdout.readline())

    def time(self, name: str) -> tuple[float, int]:
        """The CPU seconds and the evaluations of a workload."""
        print(name, file=self._process.stdin, flush=True)
        return self._answer()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--only", default="", help="the workloads with this in their name")
    options = parser.parse_args()
    if not (options.other / "gomea_bench").is_dir():
        parser.error(f"{options.other} is no checkout of gomea_bench")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    ours = _Checkout(Path(__file__).parents[1])
    theirs = _Checkout(options.other)
    print(f"{'workload':34} {'other s':>8} {'this s':>8} {'ratio':>6}")
    all_met = True
    for name in (name for name in ours.names if options.only in name):
        is_same_run = ours.time(name)[1] == theirs.time(name)[1]  # this first call compiles, or writes the checkpoint
        pairs = [(ours.time(name)[0], theirs.time(name)[0]) for _ in range(options.repeats)]
        our_seconds, their_seconds = map(min, zip(*pairs, strict=True))
        ratio = our_seconds / their_seconds
        verdict = "the runs differ" if not is_same_run else "met" if ratio <= MOST_SLOWDOWN else "MISSED"
        all_met &= verdict == "met"
        print(f"{name:34} {their_seconds:8.3f} {our_seconds:8.3f} {ratio:6.3f}  {verdict}", flush=True)
    return 0 if all_met else 1


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        _serve()
    else:
        sys.exit(main())
