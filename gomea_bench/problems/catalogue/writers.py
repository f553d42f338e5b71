"""Instances in the standard formats, for other programs."""

from pathlib import Path

from gomea_bench.problems.objectives import Clauses, Graph, Tables
from gomea_bench.problems.problem import Problem


def export(problem: Problem, folder: Path) -> Path:
    """Write a generated instance, with its optimum where its format keeps that."""
    objective, optimum = problem.objective, float(problem.optimum or 0)
    stem = f"{problem.name}-{problem.size}-{int(problem.instance):02d}"
    files: dict[str, list[str]]
    if isinstance(objective, Clauses):
        clauses = [" ".join(map(str, [*clause, 0])) for clause in objective.dimacs()]
        files = {".cnf": [f"p cnf {problem.size} {len(clauses)}", *clauses]}
    elif isinstance(objective, Tables):
        lines = [f"{problem.size} {len(objective.starts) - 1}"]
        for scope, values in objective.subfunctions():
            lines.append(" ".join(map(str, [len(scope), *scope])))
            lines += [f'"{entry:0{len(scope)}b}" {value:.6f}' for entry, value in enumerate(values)]
        files = {".txt": lines, "_vtr.txt": [f"{optimum:.6f}"]}
    else:
        assert isinstance(objective, Graph)
        edges = [f"{i} {j} {w:.0f}" for (i, j), w in zip(objective.ends + 1, objective.weights, strict=True)]
        if objective.spins:
            files = {"": [str(problem.size), repr(-optimum / problem.size), *edges]}
        else:
            files = {".txt": [f"{problem.size} {len(edges)}", *edges], ".bkv": [f"{optimum:.0f}"]}
    folder.mkdir(parents=True, exist_ok=True)
    for ending, lines in files.items():
        (folder / (stem + ending)).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / (stem + next(iter(files)))
