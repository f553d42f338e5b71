"""`graybox` on penalties and dense matrices, beside its peers: 5 s a run, on one core. And how fast a matrix loads."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy import optimize, sparse

import gomea_bench as gb
from benchmarks.graybox import SECONDS, annealer, output
from benchmarks.targets import Check, main_of, on_one_core

PATHS = argparse.Namespace()
_NUG30 = 6124  # QAPLIB's proven optimum
_LOAD = """
import json, re, sys, time, gomea_bench as gb
load, started = gb.load_problem, time.perf_counter()
load(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([time.perf_counter() - started, int(peak)]))
"""


def _assignment(name: str, flows: np.ndarray, distances: np.ndarray, best: float, seeds: range) -> Iterator[Check]:
    """The penalty is the most that one item can cost in any place, so that no optimum breaks it."""
    import dimod
    from dwave.samplers import TabuSampler

    n, eye = len(flows), np.eye(len(flows))
    penalty = (np.sort(flows + flows.T) @ np.sort(distances).T).max() / 2 + 1
    matrix = np.kron(flows, distances) + penalty * (np.kron(eye, 1 - 2 * eye) + np.kron(1 - 2 * eye, eye))

    def gap(x: np.ndarray) -> float:
        places = (grid := np.reshape(x, (n, n))).argmax(axis=1)
        is_feasible = (grid.sum(axis=0) == 1).all() and (grid.sum(axis=1) == 1).all()
        cost = (flows * distances[np.ix_(places, places)]).sum()
        assert not is_feasible or cost == x @ matrix @ x + 2 * n * penalty
        return 100 * (cost / best - 1) if is_feasible else math.inf

    ours = [gb.optimize(matrix, "graybox", seed=i, max_seconds=SECONDS) for i in seeds]
    assert all(run.fitness == run.solution @ matrix @ run.solution for run in ours)
    model = dimod.BQM(matrix, "BINARY")
    samples = [TabuSampler().sample(model, timeout=1000 * SECONDS, seed=i + 1).first.sample for i in seeds]
    dwave = fmean(gap(np.array([sample[v] for v in range(n * n)])) for sample in samples)
    with tempfile.TemporaryDirectory() as folder:
        ends = np.argwhere(upper := np.triu(matrix + matrix.T) / -2)
        header, file = f"{n * n} {len(ends)}", Path(folder, "q.txt")
        np.savetxt(file, np.column_stack([ends + 1, upper[upper != 0]]), "%d %d %.1f", header=header, comments="")
        flags = ["-fQ", file, "-h", "PALUBECKIS2004bMST2", "-r", SECONDS, "-ps", "-s"]
        texts = [output(PATHS.mqlib.resolve(), *flags, i + 1) for i in seeds]
    mqlib, own = (
        fmean(gap(np.array(text.split()[-n * n :], int)) for text in texts),
        fmean(gap(r.solution) for r in ours),
    )
    yield Check(f"{name}: gap in %; dwave's tabu {dwave:.2f}, MQLib's {mqlib:.2f}", own, min(dwave, mqlib, 1e9) / 2)


def nug30(seeds: range) -> Iterator[Check]:
    flows, distances = np.array(PATHS.nug30.read_text().split()[1:], float).reshape(2, 30, 30)
    yield from _assignment("nug30", flows, distances, _NUG30, seeds)


def _shortest_tour(distances: np.ndarray) -> float:
    """Exact: two edges at each city, and each subtour that turns up is cut off."""
    (u, v), cities = np.triu_indices(n := len(distances), 1), np.arange(n)[:, None]
    rules = [optimize.LinearConstraint((u == cities) | (v == cities), 2, 2)]
    while True:
        used = optimize.milp(distances[u, v], integrality=1, bounds=(0, 1), constraints=rules).x > 0.5
        count, part = sparse.csgraph.connected_components(sparse.coo_array((used[used], (u[used], v[used])), (n, n)))
        if count == 1:
            return distances[u, v] @ used
        rules += [optimize.LinearConstraint((part[u] == i) != (part[v] == i), 2) for i in range(count)]


def tour(seeds: range) -> Iterator[Check]:
    cities = np.random.default_rng(seeds[0]).uniform(0, 1000, (30, 2))
    distances = np.linalg.norm(cities[:, None] - cities, axis=2).round()
    yield from _assignment("a tour of 30", np.roll(np.eye(30), 1, 1), distances, _shortest_tour(distances), seeds)


def glass(seeds: range) -> Iterator[Check]:
    ends = np.column_stack(np.triu_indices(2000, 1))
    rows = np.column_stack([ends + 1, np.random.default_rng(seeds[0]).choice([-1, 1], len(ends))])
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "k.mc"), rows, "%d", header=f"2000 {len(ends)}", comments="")
        problem = gb.load_problem(file)
    ours = []
    for seed in seeds:
        started, run = time.perf_counter(), gb.optimize(problem, "graybox", seed=seed, max_seconds=SECONDS)
        assert time.perf_counter() - started < SECONDS + 0.5
        assert run.fitness == rows[:, 2] @ (run.solution[ends[:, 0]] != run.solution[ends[:, 1]])
        ours.append(run.fitness)
    yield Check(
        "a dense glass of 2,000: the cut, against annealing's", fmean(ours), least=fmean(annealer(problem, seeds))
    )


def loading(seeds: range) -> Iterator[Check]:
    ends = np.column_stack(np.triu_indices(3000))
    rows = np.column_stack([ends + 1, np.random.default_rng(seeds[0]).integers(-100, 101, len(ends))])
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "dense.qubo"), rows, "%d", header=f"3000 {len(ends)}", comments="")
        command = [sys.executable, "-c", _LOAD, str(file)]
        (seconds, memory), before = (json.loads(subprocess.check_output(command, cwd=at)) for at in (".", PATHS.before))
    yield Check(f"a dense QUBO of 3,000: {before[0]:.1f} s over {seconds:.2f} s", before[0] / seconds, least=10)
    yield Check(f"a dense QUBO of 3,000: {before[1] >> 10} MB over {memory >> 10} MB", before[1] / memory, least=3)


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("--nug30", type=Path, help="QAPLIB's nug30.dat")
    flags.add_argument("--mqlib", type=Path, help="MQLib's program; dwave-samplers is needed too")
    flags.add_argument("--before", type=Path, help="a checkout of c6e9da5, which reads line by line")
    on_one_core()
    sys.exit(main_of(__doc__, [nug30, tour, glass, loading], 5, flags, lambda got: vars(PATHS).update(vars(got))))
