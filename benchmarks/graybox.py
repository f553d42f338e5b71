"""`graybox` beside its peers and at a million variables, on one core."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import gomea_bench as gb
from benchmarks.targets import Check, main_of, on_one_core

SECONDS = 5
# Best-known values from the public tables of Gset, and of OR-Library's instances as qbsolv's tests list them.
GSET = {1: 11_624, 12: 556, 14: 3064, 43: 6660, 22: 13_359, 32: 1410, 55: 10_299, 70: 9591, 81: 14_060}
BQP1000 = (371_438, 354_932, 371_236, 370_675, 352_760, 359_629, 371_193, 351_994, 349_337, 351_415)
PATHS = argparse.Namespace()
_CWI = """
import time, gomea
started, size = time.perf_counter(), 20_000
blocks = gomea.linkage.BlockMarginalProduct(block_size=5)
trap = gomea.fitness.DeceptiveTrapFunction(size, trap_size=5)
gomea.DiscreteGOMEA(fitness=trap, linkage_model=blocks, max_number_of_evaluations=-1, random_seed=1).run()
print(time.perf_counter() - started)
"""
_LARGE = """
import json, resource, sys, gomea_bench as gb
name, size, preset, limit = json.loads(sys.argv[1])
result = gb.optimize(gb.problem(name, size), preset, max_evaluations=limit, **({"target": 1e15} if limit else {}))
assert result.solved or limit
print(json.dumps([result.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]))
"""


def output(*command: object) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True, cwd=folder).stdout


def annealer(problem: gb.Problem, seeds: range) -> list[float]:
    """`dwave-samplers`, with as many sweeps as fill the time."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    graph, sampler, sweeps = vars(problem.objective), SimulatedAnnealingSampler(), 5_000_000 // problem.size
    cuts: list[float] = []
    model = dimod.BQM(problem.size, "SPIN")
    model.add_quadratic_from((i, j, w) for (i, j), w in zip(graph["ends"].tolist(), graph["weights"], strict=True))
    for seed in (10**6, 10**6, *seeds):  # the first two set the sweeps
        started = time.perf_counter()
        spins = sampler.sample(model, num_sweeps=sweeps, seed=seed + 1).first.sample
        sweeps = int(sweeps * SECONDS / (time.perf_counter() - started) / (1 if cuts else 5))
        cuts.append(problem([spins[v] > 0 for v in range(problem.size)]))
    return cuts[2:]


def gset(seeds: range) -> Iterator[Check]:
    gaps: list[list[float]] = []
    for number, best in GSET.items():
        problem = gb.load_problem(file := PATHS.gset / f"G{number}.txt")
        ours = [gb.optimize(problem, "graybox", seed=i, target=best, max_seconds=SECONDS).fitness for i in seeds]
        flags = ["-fM", file.resolve(), "-h", "BURER2002", "-r", SECONDS, "-s"]
        burer = [float(output(PATHS.mqlib.resolve(), *flags, i + 1).split(",")[3]) for i in seeds]
        gaps.append([100 * (1 - fmean(cuts) / best) for cuts in (ours, annealer(problem, seeds), burer)])
        yield Check(
            f"G{number}: gap in %; annealer {gaps[-1][1]:.3f}, BURER2002 {gaps[-1][2]:.3f}",
            gaps[-1][0],
            min(gaps[-1][1:]),
        )
    mean, *peers = map(fmean, zip(*gaps, strict=True))
    yield Check(f"mean gap in %; annealer {peers[0]:.3f}, BURER2002 {peers[1]:.3f}", mean, min(peers) / 2)


def qubo(seeds: range) -> Iterator[Check]:
    for number, best in enumerate(BQP1000, 1):
        problem = gb.load_problem(PATHS.qbsolv / f"bqp1000_{number}.qubo")
        runs = [
            gb.optimize(problem, "graybox", seed=i, minimize=False, target=best, max_seconds=SECONDS) for i in seeds
        ]
        yield Check(
            f"bqp1000-{number}: share solved, in at most {max(r.seconds for r in runs):.2f} s",
            fmean(r.solved for r in runs),
            least=1,
        )


def cwi(seeds: range) -> Iterator[Check]:
    theirs = float(output(PATHS.gomea_python, "-c", _CWI).split()[-1])
    ours = fmean(gb.optimize(gb.problem("trap5", 20_000), "graybox", seed=i).seconds for i in seeds)
    yield Check(f"trap5 20,000: gomea's {theirs:.1f} s over ours", theirs / ours, least=100)


def large(_: range) -> Iterator[Check]:
    for name, sizes, preset, limit, gigabytes, ratio in (
        ("trap5", (100_000, 1_000_000), "graybox", None, 4, 15),
        ("nk-s1", (100_000, 1_000_000), "graybox", None, 4, 15),
        ("maxcut-sparse", (316**2, 1_000_000), "graybox", 500, 4, 15),
        ("trap5", (10_000, 100_000), "cgomea-model", None, 2, 20),
    ):
        calls = (json.dumps([name, size, preset, limit]) for size in sizes)
        (small, _), (seconds, memory) = (json.loads(output(sys.executable, "-c", _LARGE, call)) for call in calls)
        yield Check(f"{preset} on {name} {sizes[1]:,}: GB", memory, gigabytes)
        yield Check(f"{preset} on {name} {sizes[1]:,}: {seconds:.2f} s over {small:.2f} s", seconds / small, ratio)


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("--gset", type=Path, help="the folder of G1.txt and the others")
    flags.add_argument("--mqlib", type=Path, help="MQLib's program; the part gset also needs dwave-samplers")
    flags.add_argument("--qbsolv", type=Path, help="qbsolv's folder tests/qubos")
    flags.add_argument("--gomea-python", type=Path, help="a Python that has gomea 1.1.0")
    on_one_core()
    sys.exit(main_of(__doc__, [gset, qubo, cwi, large], 5, flags, lambda options: vars(PATHS).update(vars(options))))
