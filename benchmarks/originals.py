"""Run the original programs as black boxes. Each function returns one run's evaluations and seconds."""

import subprocess
import tempfile
import time
from pathlib import Path

from gomea_bench import Problem
from gomea_bench.problems.catalogue.writers import export

_BEST = "--FOS=2 --similarityMeasure=1 --orderFOS=1 --hillClimber=1 --donorSearch --FI --tournamentSelection"
_P3 = "--scheme=2 --FOS=4 --similarityMeasure=1 --orderFOS=0 --hillClimber=1 --donorSearch"
_CGOM = " --GOM=1 --threshold=0.8"
_GOMEA_FLAGS = {
    "gomea-best": f"--scheme=0 {_BEST}",
    "cgomea-best": f"--scheme=0 {_BEST}{_CGOM}",
    "gomea-ims": f"--scheme=1 {_BEST}",
    "gomea-p3": _P3,
    "cgomea-p3": _P3 + _CGOM,
}
_GOMEA_FORMULAS = {"trap5": "1_5_5", "trap5-overlap": "1_5_4", "bimodal-trap": "7_6_6", "hiff": "4"}
_GOMEA_FILES = {"nk-s1": "2", "maxcut-sparse": "3", "maxcut-dense": "3", "maxsat": "8", "spin-glass": "9"}
_DSMGA2_FUNCTIONS = {"trap5": 1, "bimodal-trap": 2, "trap5-overlap": 3, "spin-glass": 5, "maxsat": 6}


def _timed(command: list[object], folder: Path | str) -> tuple[str, float]:
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - started


def binary_gomea(program: Path, algorithm: str, problem: Problem, population: int, seed: int) -> tuple[int, float]:
    optimum = problem.optimum or 0
    target = {"maxsat": 0, "spin-glass": optimum / problem.size}.get(problem.name, optimum) - 1e-6
    with tempfile.TemporaryDirectory() as scratch:
        flags = [
            *_GOMEA_FLAGS[algorithm].split(),
            f"--problem={(_GOMEA_FORMULAS | _GOMEA_FILES)[problem.name]}",
        ]
        if problem.name in _GOMEA_FILES:
            flags.append(f"--instance={export(problem, Path(scratch))}")
        if population:
            flags.append(f"--populationSize={population}")
        # The program deletes its --folder first.
        flags += [f"--L={problem.size}", f"--vtr={target:.8f}", f"--seed={seed}", f"--folder={scratch}/out"]
        _timed([program, *flags, "--time=60"], scratch)
        evaluations, milliseconds = (Path(scratch) / "out/elitists.txt").read_text().splitlines()[-1].split()[:2]
    return int(evaluations), float(milliseconds) / 1000


def fast_efficient_p3(program: Path, _a: str, problem: Problem, _n: int, seed: int) -> tuple[int, float]:
    config, name = program.parents[1] / "config", {"trap5": "DeceptiveTrap", "hiff": "HIFF"}[problem.name]
    with tempfile.TemporaryDirectory() as scratch:
        flags = ["-problem", name, "-length", problem.size, "-runs", 1, "-seed", seed]
        output, seconds = _timed([program, config / "default.cfg", config / "p3.cfg", *flags], scratch)
    return int(output.split("Evals:")[1].split()[0]), seconds


def dsmga2(program: Path, _a: str, problem: Problem, population: int, seed: int) -> tuple[int, float]:
    arguments = [problem.size, population, _DSMGA2_FUNCTIONS[problem.name], 200, -1, 1, 0, seed]
    output, seconds = _timed([program, *arguments], program.parent)
    generations, evaluations = output.splitlines()[-1].split()[:2]
    if not float(generations) >= 0:
        raise RuntimeError(f"DSMGA-II did not solve {problem.name}, and so reports no evaluations")
    return int(float(evaluations)), seconds


def dsmga2_instance(program: Path, name: str, size: int) -> Path | None:
    """DSMGA-II reads a fixed file beside itself."""
    files = {"spin-glass": f"SPIN/{size}/{size}_1", "maxsat": f"SAT/uf{size}/uf{size}-01.cnf"}
    return program.parent / files[name] if name in files else None
