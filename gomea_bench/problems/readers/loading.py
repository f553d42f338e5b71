"""From a path to its problems."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from gomea_bench.alphabet import MAX_CHOICES
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.fronts import FRONT_ENDING, with_front_file
from gomea_bench.problems.readers.lines import Lines, half_unit
from gomea_bench.problems.readers.lookup import read_lookup
from gomea_bench.problems.readers.memory import from_memory
from gomea_bench.problems.readers.recognition import READERS, recognise
from gomea_bench.problems.symbol_tables import colouring
from gomea_bench.variables import Variables

_OF_ONE_OPTIMUM = (".bkv", "_vtr.txt")
OPTIMUM_ENDINGS = (*_OF_ONE_OPTIMUM, FRONT_ENDING)
_ALIASES = {"mtx": "matrix-market", "orlib": "or-library", "col": "dimacs", "edge-list": "edgelist", "maxcut": "edges"}


def load_problem(
    path: str | os.PathLike[str] | Any,
    format: str | None = None,
    scramble: bool = False,
    instance: int | None = None,
    choices: int | None = None,
    column: str | None = None,
) -> Problem:
    """Read an instance file. `format` overrides recognition; `instance`, from 0, picks one of a file of several.

    With `choices`, a graph is to be coloured with so many colours. `column` names the values of a `lookup` table.
    In place of a path may stand a matrix, a networkx graph, a dimod model or a PySAT formula.
    """
    if not isinstance(path, str | os.PathLike):
        if (held := from_memory(path)) is None:
            raise InputError(f"cannot load {path!r:.60}: pass a path, a matrix, a graph, a dimod model or a formula")
        if (format, instance, column) != (None, None, None):
            raise InputError("format, instance and column go with a file; leave them out")
        held = held if choices in (None, 2) else _coloured(held, choices)
        return held.scrambled() if scramble else held
    problems = read_problems(Path(path), format, choices, column)
    problem = problems[whole_number(f"the instance of {path}", instance or 0, 0, len(problems) - 1)]
    if instance is None and len(problems) > 1:
        doubt = f"{Path(path).name} holds {len(problems)} instances, and this is the first; pick with instance, from 0"
        problem = replace(problem, warnings=(*problem.warnings, doubt))
    for text in problem.warnings:
        warnings.warn(text, stacklevel=2)
    return problem.scrambled() if scramble else problem


def read_problems(
    path: Path, format: str | None, choices: int | None = None, column: str | None = None
) -> list[Problem]:
    """All instances in a file. Doubts about its format, if that is not given, are in their `warnings`."""
    name = None if format is None else str(format).strip().lower().replace("_", "-")
    if name == "lookup" and choices is None:
        return [read_lookup(path.expanduser(), column)]
    if name == "lookup" or column is not None:
        raise InputError("column goes with the format lookup, and choices with the others; remove it")
    if name is not None and (name := _ALIASES.get(name, name)) not in READERS:
        raise InputError(unknown("format", name, [*READERS, "lookup"]))
    lines = Lines(path.expanduser())
    name, doubts = (name, ()) if name else recognise(lines)
    found = READERS[name].read(lines)
    problems = found if isinstance(found, list) else [found]
    doubts += problems[0].warnings if choices in (None, 2) or name != "dimacs" else ()
    said = () if format else tuple(f"{path.name}: {text}" for text in doubts)
    problems = [replace(problem, format=name, warnings=said, instance=path.name) for problem in problems]
    if choices not in (None, 2):
        return [_coloured(problem, choices) for problem in problems]
    if len(problems) == 1:
        return [_with_optimum_beside(problems[0], lines)]
    return [replace(problem, instance=f"{path.name}[{i}]") for i, problem in enumerate(problems)]


def _coloured(problem: Problem, colours: object) -> Problem:
    graph = problem.objective
    if type(graph) is not Graph or graph.spins:
        raise InputError(f"{problem.instance} is no graph, so it takes no choices; remove them")
    count = whole_number("choices", colours, 1, MAX_CHOICES)
    objective = colouring(graph.size, graph.ends, graph.weights, count)
    bound = graph.weights[graph.ends[:, 0] != graph.ends[:, 1]].clip(0).sum()
    labels = problem.labels and Variables({name: list(range(count)) for name in problem.labels.labels})
    return replace(problem, objective=objective, bound=float(bound), labels=labels)


def _with_optimum_beside(problem: Problem, file: Lines) -> Problem:
    if problem.minimized:
        return with_front_file(problem, file.path.with_name(file.stem + FRONT_ENDING))
    for ending in _OF_ONE_OPTIMUM:
        beside = file.path.with_name(file.stem + ending)
        if beside.is_file():
            lines = Lines(beside)
            row = lines.next("the optimum")
            if len(row) > 1 or next(iter(lines), None):
                raise lines.error("expected just one number, the optimum")
            optimum = lines.real(row[0], "the optimum")
            rounding = half_unit(row[0]) if "." in row[0] else 0.0
            return replace(problem, optimum=optimum, optimum_status="given", rounding=rounding, refuted_beyond=None)
    return problem
