"""What the platform costs around the runs: compilation, start-up, idle workers and memory."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import gomea_bench as gb
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import TreeLearner, TreeOptions
from gomea_bench.methods import METHODS, PRESETS

_SIZES = (2048, 20480)
CLI = [sys.executable, "-m", "gomea_bench.cli"]


class Figure(NamedTuple):
    name: str
    value: float
    limit: float


def measure(*command: object, **environment: str) -> tuple[float, float]:
    """A command's seconds, and the peak megabytes of its own process."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=os.environ | environment)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - started, peak / 1e6


def start_up(folder: Path) -> Iterator[Figure]:
    solve, cache = [*CLI, "solve", "trap5", "--size", 40], str(folder / "cache")
    presets = ("cgomea-p3", "dsmga2-ims", "cgomea-model")
    cold = [measure(*solve, "--algorithm", preset, GOMEA_BENCH_CACHE=cache)[0] for preset in presets]
    yield Figure("the first solve trap5 --size 40, s", cold[0], 12)
    example = "import gomea_bench as gb; changes = lambda x: (x[1:] != x[:-1]).sum(); "
    example += "gb.optimize(changes, 'auto', size=40, dtype='int64', max_evaluations=1000)"
    yield Figure(
        "the README's first example, s", measure(sys.executable, "-c", example, GOMEA_BENCH_CACHE=f"{cache}2")[0], 25
    )
    yield Figure("that solve, DSMGA-II and cgomea-model, s", sum(cold), 60)
    yield Figure("solve trap5 --size 40 after that, s", measure(*solve, GOMEA_BENCH_CACHE=cache)[0], 3)


def busy_workers(folder: Path) -> Iterator[Figure]:
    problems = 'problems = [{ name = "nk-s1", sizes = 80, target = 80 }]\nalgorithms = [{ preset = "cgomea-p3" }]'
    (job := folder / "busy.toml").write_text(f"repeats = 1000\nmax_seconds = 0.05\n{problems}")
    measure(*CLI, "sweep", job, "--out", folder / "busy", "--no-report", "--workers", 2)
    runs = gb.load_results(folder / "busy")
    span = runs.finished.max() - (runs.finished - pd.to_timedelta(runs.seconds, "s")).min()
    idle = 1 - runs.seconds.sum() / (2 * span.total_seconds())
    yield Figure("workers idle with runs of 50 ms, from the first run on, %", 100 * idle, 10)


def many_runs(folder: Path) -> Iterator[Figure]:
    """The parameterless search, 288 variants on nine problems, with very short runs."""
    sweep = [*CLI, "sweep", "parameterless-search", "--max-size", 64, "--max-evaluations", 2000, "--no-report"]
    yield Figure("planning 129,600 runs, s", measure(*sweep, "--out", folder / "none", "--dry-run")[0], 20)
    _, few = measure(*sweep, "--out", folder / "few", "--repeats", 4)
    _, many = measure(*sweep, "--out", folder / "many")
    yield Figure(f"driver memory at 129,600 runs over that at 10,368 ({few:.0f} MB)", many / few, 1.25)


def large_problems(folder: Path) -> Iterator[Figure]:
    """The start of a run on NK, where few columns are twins: some ten solutions, or one generation."""
    script = (
        "import sys, gomea_bench as gb; size = {size}; r = gb.optimize(gb.problem('nk-s1', size), {arguments}); "
        "open(sys.argv[1], 'w').write(str(r.seconds))"
    )
    starts = {"cgomea-p3": "max_evaluations=50 * size", "dsmga2": "population=20, max_generations=1"}
    for preset, limit in starts.items():
        found = []
        for size in _SIZES:
            code = script.format(size=size, arguments=f"{preset!r}, {limit}")
            _, megabytes = measure(sys.executable, "-c", code, folder / "seconds")
            found.append((float((folder / "seconds").read_text()), megabytes))
        (seconds, megabytes), (more_seconds, more_megabytes) = found
        yield Figure(f"{preset} at 2,048 variables, MB", megabytes, 1000)
        yield Figure(f"{preset} memory at 20,480 ({more_megabytes:.0f} MB), ratio", more_megabytes / megabytes, 100)
        yield Figure(f"{preset} time at 20,480 ({more_seconds:.0f} s), ratio", more_seconds / seconds, 100)
    small, large = map(_tree_seconds, _SIZES)
    yield Figure(f"one tree without twins at 20,480 ({large:.1f} s), ratio", large / small, 130)


def time_limits(folder: Path) -> Iterator[Figure]:
    one, late = gb.problem("nk-s1", _SIZES[1]), {}
    two = gb.combine([one, gb.problem("nk-s1", _SIZES[1], 1)])
    for preset, settings in PRESETS.items():
        population = 20 if settings.scheme == "single" else None
        problem, target = (one, 1e9) if METHODS[settings.method].one_objective else (two, None)
        late[preset] = gb.optimize(problem, preset, population=population, target=target, max_seconds=3).seconds - 3
    worst = max(late, key=late.__getitem__)
    yield Figure(f"seconds past a limit of 3 s at 20,480 variables, at worst ({worst})", late[worst], 1)


def _tree_seconds(size: int) -> float:
    """Later in a run, trees like this one are nearly all the work."""
    population = Population(np.random.default_rng(0).integers(2, size=(40, size), dtype=np.uint8), np.zeros(40))
    learner = TreeLearner(size, TreeOptions(normalised=True, filtered=True, ascending=False))
    return min(timeit.repeat(lambda: learner.learn(new_rng(0), population), number=1, repeat=2))


PARTS: dict[str, Callable[[Path], Iterator[Figure]]] = {
    part.__name__: part for part in (start_up, busy_workers, many_runs, large_problems, time_limits)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="only this one; may be repeated")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        for part in parser.parse_args().part or PARTS:
            for name, value, limit in PARTS[part](Path(folder)):
                met &= value <= limit
                print(f"{name}: {value:.2f} (at most {limit}){'' if value <= limit else ' MISSED'}", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
