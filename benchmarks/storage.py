"""What a bucket costs: a sweep of short runs into SeaweedFS on this machine, beside one into a local folder.

Needs `weed` on the PATH, and the right to make a network namespace. The server shares the cores with the sweep, and
there is no network delay, which a cloud would add.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import object_stores
from benchmarks.targets import Check, main_of

CLI = [sys.executable, "-m", "gomea_bench.cli"]
_JOB = 'problems = [{ name = "trap5", sizes = 5 }]\nalgorithms = [{ preset = "p3" }]\nmax_evaluations = 20\n'
_STATUS_CALLS = 3


def timed(*arguments: object) -> tuple[float, str]:
    """A command's seconds, and what it printed."""
    started = time.perf_counter()
    done = subprocess.run([*CLI, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{arguments} failed:\n{done.stderr}")
    return time.perf_counter() - started, done.stdout


def timed_status(url: str) -> tuple[float, str]:
    return sorted(timed("status", url, "--json") for _ in range(_STATUS_CALLS))[_STATUS_CALLS // 2]


def leave_unfinished(job: Path, url: str, repeats: int) -> None:
    """Record a larger sweep in the folder, and make none of its runs."""
    from gomea_bench.experiment.plan import Cuts, make_plan  # only inside the namespace
    from gomea_bench.experiment.recording import begin
    from gomea_bench.results.store import open_store

    with open_store(url, print) as store:
        begin(make_plan(job, Cuts(repeats=repeats)), store)


def bucket(repeats: range) -> Iterator[Check]:
    runs = len(repeats)
    url = f"s3://{object_stores.BUCKET}/study"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.toml").write_text(_JOB)
        sweep = ["sweep", folder / "job.toml", "--no-report", "--repeats"]
        with object_stores.seaweedfs(folder).running():
            # This compiles the engine, and outlasts the 15 s in which a new SeaweedFS holds writes back.
            timed(*sweep, 1, "--out", f"s3://{object_stores.BUCKET}/warm-up")
            local_seconds, _ = timed(*sweep, runs, "--out", folder / "local")
            requests_before = object_stores.seaweedfs_requests()
            bucket_seconds, _ = timed(*sweep, runs, "--out", url)
            requests = object_stores.seaweedfs_requests() - requests_before
            finished_seconds, answer = timed_status(url)
            leave_unfinished(folder / "job.toml", url, repeats=runs + 1)
            unfinished_seconds, _ = timed_status(url)
    yield Check(f"{runs:,} runs into a local folder, s", local_seconds)
    yield Check("into the bucket, over that", bucket_seconds / local_seconds, most=1.2)
    yield Check("requests", requests, least=1)
    # A part holds 1,000 runs or 2 s of them, and takes about ten requests with its merging.
    yield Check("requests for each 1,000 runs", 1000 * requests / runs, most=50)
    yield Check(f"status of the finished sweep, the median of {_STATUS_CALLS}, s", finished_seconds, most=2)
    yield Check("status with a run left, when it also estimates the time, s", unfinished_seconds, most=2)
    yield Check("runs that status counts as done", json.loads(answer)["done"], least=runs)


def enter_namespace(_: argparse.Namespace) -> None:
    """Start this benchmark again, where it can reach nothing but loopback."""
    if object_stores.is_isolated():
        return
    command = object_stores.namespace_command()
    if not command or not shutil.which("weed"):
        sys.exit("this needs SeaweedFS's `weed` on the PATH, and the right to make a network namespace")
    again = [*command, sys.executable, "-m", "benchmarks.storage", *sys.argv[1:]]
    os.execvpe(again[0], again, object_stores.namespace_environment())


if __name__ == "__main__":
    sys.exit(main_of(__doc__, [bucket], runs=100_000, prepare=enter_namespace))
