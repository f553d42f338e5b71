"""Real commands in real processes, and made-up result folders."""

import json
import os
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import gomea_bench as gb
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.experiment.recording import begin
from gomea_bench.experiment.worker import run_order
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.results.reading import run_files
from gomea_bench.results.schema import BULKY
from gomea_bench.results.store import open_store

ROOT = Path(__file__).resolve().parents[1]
CLI = [sys.executable, "-m", "gomea_bench.cli"]
SINGLE = [name for name, each in PRESETS.items() if METHODS[each.method].one_objective]
SEVERAL = ["auto", *(name for name in PRESETS if name not in SINGLE)]
SWEEP = [sys.executable, "-m", "gomea_bench.sweep"]


def start(command, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    return subprocess.Popen([*command, *map(str, arguments)], **options)


def run(command, *arguments, expect=0, **options):
    process = start(command, *arguments, **options)
    try:
        output, _ = process.communicate(timeout=400)
    finally:
        process.kill()
    assert process.returncode == expect, output
    return output


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def alive(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_alive(process)]


def write_job(folder, text, name="job.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def stored_count(folder):
    return len(gb.load_results(folder, ["run_id"])) if run_files(folder) else 0


def findings(folder):
    """All that must not depend on where, when or how a sweep ran; read as users without the package do."""
    runs = pd.read_parquet(str(folder / "runs")).drop(columns=["seconds", "finished", "host"])
    runs["output"] = None  # a process shows each of Python's warnings only once
    lists = {name: [json.dumps(each, default=np.ndarray.tolist) for each in runs[name]] for name in BULKY}
    return runs.assign(**lists).sort_values("run_id", ignore_index=True)


def sweep_here(job, folder, change=lambda row: row, retry_failed=False, stop_after=None, **cuts):
    """A sweep without Ray, one run after another. Returns how many runs it made."""
    plan, count = make_plan(job, Cuts(**cuts), folder=folder), 0
    with open_store(folder, print) as store:
        for work in begin(plan, store, retry_failed)[1]:
            while repeats := work.current:
                if count == stop_after:
                    return count
                for planned in repeats.take(1):
                    row = change(planned.columns() | run_order(planned.spec()) | {"finished": datetime.now(UTC)})
                    if repeats.accept(planned, row):
                        store.add(row)
                    count += 1
                work.advance()
    return count


def environment(**changes):
    return os.environ | {name: str(value) for name, value in changes.items()}
