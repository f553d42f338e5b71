"""`graybox` on clauses, beside NuWLS, CP-SAT and probSAT: 5 s a run, on one core.

A score is (best cost + 1)/(cost + 1), or 0 if a hard clause is broken. Costs are counted again from PySAT's reading of
the file, but for NuWLS's, which are taken as it prints them. Once an optimum is proven, a run ends on reaching it.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from unittest import mock

import numpy as np
from pysat.formula import CNF, WCNF

import gomea_bench as gb
from benchmarks.targets import Check, main_of, on_one_core
from gomea_bench.methods.graybox.clauses import solving

SECONDS = 5
PATHS = argparse.Namespace()
_CP_SAT = """
import sys
from ortools.sat.python import cp_model
(*_, size, _, top), *rows = (line.split() for line in open(sys.argv[1]) if line[0] != "c")
model, solver, costs = cp_model.CpModel(), cp_model.CpSolver(), []
x = [model.new_bool_var("") for _ in range(int(size))]
for weight, *literals, _ in (map(int, row) for row in rows):
    clause = [x[each - 1] if each > 0 else ~x[-each - 1] for each in literals]
    if weight < int(top):
        clause.append(~clause[0] if len(clause) == 1 else model.new_bool_var(""))
        costs.append(weight * clause[-1])
    model.add_bool_or(clause)
model.minimize(sum(costs))
solver.parameters.max_time_in_seconds, solver.parameters.random_seed = map(int, sys.argv[2:])
solver.parameters.num_workers = 8  # its portfolio, here on the one core
if (status := solver.solve(model)) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
    print(int(status == cp_model.OPTIMAL), *map(solver.value, x))
"""


def _cost(formula: WCNF, x: np.ndarray) -> float:
    true = {v if bit else -v for v, bit in enumerate(x.tolist(), 1)}
    if any(true.isdisjoint(clause) for clause in formula.hard):
        return math.inf
    return sum(weight for clause, weight in zip(formula.soft, formula.wght, strict=True) if true.isdisjoint(clause))


def _written(formula: WCNF, path: Path) -> Path:
    """In the old format, which is all that NuWLS reads."""
    top = sum(formula.wght) + 1
    rows = [*((top, clause) for clause in formula.hard), *zip(formula.wght, formula.soft, strict=True)]
    lines = [f"p wcnf {formula.nv} {len(rows)} {top}", *(" ".join(map(str, (w, *clause, 0))) for w, clause in rows)]
    path.write_text("\n".join(lines) + "\n")
    return path


def _ours(problem: gb.Problem, formula: WCNF, seed: int, optimum: float = -1, with_sat: bool = True) -> float:
    assert problem.clause_weights
    target = problem.clause_weights.total - optimum if optimum >= 0 else None
    with mock.patch.object(solving, "is_installed", lambda: with_sat):
        result = gb.optimize(problem, "graybox", seed=seed, max_seconds=SECONDS, target=target)
    cost, (reported, broken) = _cost(formula, result.solution), problem.clause_weights.lost(result.fitness)
    assert cost == (math.inf if broken else reported) and result.seconds < SECONDS + 0.5, result
    return cost


def _nuwls(file: Path, seed: int, optimum: float = -1) -> float:
    command, cost = ["stdbuf", "-oL", PATHS.nuwls.resolve(), file, str(seed + 1)], math.inf
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        (timer := threading.Timer(SECONDS, process.kill)).start()
        for line in process.stdout or ():
            cost = min(cost, float(line.split()[1])) if re.match(r"o \d", line) else cost
            if cost <= optimum:
                process.kill()
        timer.cancel()
    return cost


def _cp_sat(file: Path, formula: WCNF, seed: int) -> tuple[float, bool]:
    words = subprocess.check_output([PATHS.ortools_python, "-c", _CP_SAT, file, str(SECONDS), str(seed)]).split()
    return (_cost(formula, np.array(words[1:], int)), words[0] == b"1") if words else (math.inf, False)


def public(seeds: range) -> Iterator[Check]:
    scores: dict[str, list[float]] = {}
    for source in PATHS.files:
        formula = WCNF(from_file=str(source))
        with tempfile.TemporaryDirectory() as folder:
            file, problem = _written(formula, Path(folder, "f.wcnf")), gb.load_problem(source)
            exact = [_cp_sat(file, formula, i) for i in seeds]
            optimum = max(cost if proven else -1 for cost, proven in exact)
            costs = {
                "ours": [_ours(problem, formula, i, optimum) for i in seeds],
                "without python-sat": [_ours(problem, formula, i, optimum, False) for i in seeds],
                "NuWLS": [_nuwls(file, i, optimum) for i in seeds],
                "CP-SAT": [cost for cost, _ in exact],
            }
        best = min(map(min, costs.values()))
        for name, each in costs.items():
            scores.setdefault(name, []).append(fmean((best + 1) / (c + 1) if c < math.inf else 0 for c in each))
        text = ", ".join(f"{name} {each[-1]:.3f}" for name, each in scores.items())
        feasible = fmean(cost < math.inf for cost in costs["ours"])
        yield Check(f"{source.name}: best {best:,.0f}; {text}; share feasible", feasible, least=best < math.inf)
    means = {name: fmean(each) for name, each in scores.items()}
    text = ", ".join(f"{name} {mean:.4f}" for name, mean in means.items())
    yield Check(f"mean score: {text}", means["ours"], least=max(means["NuWLS"], means["CP-SAT"]))


def random_3_sat(seeds: range) -> Iterator[Check]:
    rng, formula = np.random.default_rng(seeds[0]), WCNF()
    for _ in range(42_000):
        formula.append(((rng.choice(10_000, 3, replace=False) + 1) * rng.choice([-1, 1], 3)).tolist(), 1)
    with tempfile.TemporaryDirectory() as folder:
        CNF(from_clauses=formula.soft).to_file(str(file := Path(folder, "f.cnf")))
        ours, theirs = fmean(_ours(gb.load_problem(file), formula, i) for i in seeds), []
        for seed in seeds:
            command = ["timeout", str(SECONDS), PATHS.probsat.resolve(), file, str(seed + 1)]
            text = subprocess.run(command, capture_output=True, text=True, check=False).stdout
            theirs.append(0 if "s SATISFIABLE" in text else min(map(int, re.findall(r"best\( *(\d+)", text))))
    yield Check(f"random 3-SAT: broken clauses, against probSAT's {fmean(theirs):.1f}", ours, fmean(theirs) + 2)


def set_cover(seeds: range) -> Iterator[Check]:
    """As OR-Library's largest: 1,000 rows, 10,000 columns, a density of 2% and prices of 1 to 100."""
    rng, formula = np.random.default_rng(seeds[0]), WCNF()
    formula.extend((rng.choice(10_000, 200, replace=False) + 1).tolist() for _ in range(1000))
    formula.extend([[-v] for v in range(1, 10_001)], rng.integers(1, 101, 10_000).tolist())
    with tempfile.TemporaryDirectory() as folder:
        problem = gb.load_problem(file := _written(formula, Path(folder, "f.wcnf")))
        theirs, ours = fmean(_nuwls(file, i) for i in seeds), fmean(_ours(problem, formula, i) for i in seeds)
    yield Check(f"set cover: a cost of {ours:.1f} over NuWLS's {theirs:.1f}", ours / theirs, 1.02)


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("files", nargs="*", type=Path, help="WCNF files, for the part public")
    flags.add_argument("--nuwls", type=Path, help="NuWLS's program")
    flags.add_argument("--probsat", type=Path, help="probSAT's program")
    flags.add_argument("--ortools-python", type=Path, default=sys.executable, help="a Python that has ortools")
    on_one_core()
    sys.exit(main_of(__doc__, [public, random_3_sat, set_cover], 5, flags, lambda got: vars(PATHS).update(vars(got))))
