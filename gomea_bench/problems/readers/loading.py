"""From a path, or an object of another package, to its problems."""

import os
import warnings
from collections.abc import Sequence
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

_SINGLE_OPTIMUM_ENDINGS = (".bkv", "_vtr.txt")
OPTIMUM_ENDINGS = (*_SINGLE_OPTIMUM_ENDINGS, FRONT_ENDING)  # of files that lie beside an instance, and are none
_ALIASES = {"mtx": "matrix-market", "orlib": "or-library", "col": "dimacs", "edge-list": "edgelist", "maxcut": "edges"}
_LOOKUP = "lookup"


def load_problem(
    path: str | os.PathLike[str] | Any,
    format: str | None = None,
    scramble: bool = False,
    instance: int | None = None,
    choices: int | None = None,
    column: str | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Problem:
    """Read an instance file. Doubts about it are given as warnings, and kept in the problem's `warnings`.

    Args:
        path: The file. A matrix, a networkx graph, a dimod model or a PySAT formula may stand in its place.
        format: One of those in docs/formats.md. By default it is recognised.
        scramble: Whether to permute and mask the variables.
        instance: Which one of a file that holds several, from 0.
        choices: For a graph, the number of colours to colour it with, instead of cutting it.
        column: For a table of measurements, the column of values.
        ignore: For a table of measurements, the columns that are neither variables nor the value.

    Raises:
        InputError: The file cannot be read, is ambiguous, or does not go with the arguments.
    """
    if isinstance(path, str | os.PathLike):
        problems = read_problems(Path(path), format, choices, column, ignore)
        problem = _pick_instance(problems, instance, Path(path))
    else:
        problem = _load_object(path, choices)
        if any(argument is not None for argument in (format, instance, column, ignore)):
            raise InputError("format, instance, column and ignore go with a file; leave them out")
    for text in problem.warnings:
        warnings.warn(text, stacklevel=2)
    return problem.scrambled() if scramble else problem


def _load_object(thing: Any, choices: int | None) -> Problem:
    problem = from_memory(thing)
    if problem is None:
        raise InputError(f"cannot load {thing!r:.60}: pass a path, a matrix, a graph, a dimod model or a formula")
    return _coloured(problem, choices) if _asks_for_colouring(choices) else problem


def _pick_instance(problems: list[Problem], instance: int | None, path: Path) -> Problem:
    problem = problems[whole_number(f"the instance of {path}", instance or 0, 0, len(problems) - 1)]
    if instance is None and len(problems) > 1:
        doubt = f"{path.name} holds {len(problems)} instances, and this is the first; pick with instance, from 0"
        return replace(problem, warnings=(*problem.warnings, doubt))
    return problem


def read_problems(
    path: Path,
    format: str | None,
    choices: int | None = None,
    column: str | None = None,
    ignore: str | Sequence[str] | None = None,
) -> list[Problem]:
    """All instances in a file, with any doubts in their `warnings`. The arguments are those of `load_problem`."""
    path = path.expanduser()
    name = _format_name(format)
    if name == _LOOKUP or column is not None or ignore:
        if name not in (None, _LOOKUP):
            raise InputError(f"column and ignore go with the format lookup, not with {name}; remove them")
        if choices is not None:
            raise InputError("a table of measurements takes no choices, since it has its labels; remove them")
        return [read_lookup(path, column, ignore)]

    lines = Lines(path)
    name, doubts = (name, ()) if name else recognise(lines)
    found = READERS[name].read(lines)
    problems = found if isinstance(found, list) else [found]
    # A DIMACS file that is to be coloured needs no warning that it will be cut.
    if format is None and not (name == "dimacs" and _asks_for_colouring(choices)):
        doubts += problems[0].warnings
    messages = tuple(f"{path.name}: {text}" for text in (*doubts, *lines.warnings))
    problems = [replace(problem, format=name, warnings=messages, instance=path.name) for problem in problems]
    if _asks_for_colouring(choices):
        return [_coloured(problem, choices) for problem in problems]
    if len(problems) == 1:
        return [_with_optimum_beside(problems[0], lines)]
    return [replace(problem, instance=f"{path.name}[{i}]") for i, problem in enumerate(problems)]


def _format_name(format: str | None) -> str | None:
    if format is None:
        return None
    name = str(format).strip().lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in (*READERS, _LOOKUP):
        raise InputError(unknown("format", name, [*READERS, _LOOKUP]))
    return name


def _asks_for_colouring(choices: int | None) -> bool:
    return choices not in (None, 2)  # two colours are a cut


def _coloured(problem: Problem, choices: object) -> Problem:
    graph = problem.objective
    if type(graph) is not Graph or graph.spins:
        raise InputError(f"{problem.instance or problem.name} is no graph, so it takes no choices; remove them")
    colours = whole_number("choices", choices, 1, MAX_CHOICES)
    is_loop = graph.ends[:, 0] == graph.ends[:, 1]
    return replace(
        problem,
        objective=colouring(graph.size, graph.ends, graph.weights, colours),
        bound=float(graph.weights[~is_loop].clip(0).sum()),
        labels=problem.labels and Variables({name: list(range(colours)) for name in problem.labels.labels}),
    )


def _with_optimum_beside(problem: Problem, instance_file: Lines) -> Problem:
    """The problem with the optimum or the front that a file beside it states, if there is one."""

    def beside(ending: str) -> Path:
        return instance_file.path.with_name(instance_file.stem + ending)

    if problem.objectives > 1:
        return with_front_file(problem, beside(FRONT_ENDING))
    path = next(filter(Path.is_file, map(beside, _SINGLE_OPTIMUM_ENDINGS)), None)
    if path is None:
        return problem
    lines = Lines(path)
    word, *others = lines.next("the optimum")
    if others or any(lines):
        raise lines.error("expected just one number, the optimum")
    return replace(
        problem,
        optimum=lines.real(word, "the optimum"),
        optimum_status="given",
        rounding=half_unit(word) if "." in word else 0.0,
        refuted_beyond=None,
    )
