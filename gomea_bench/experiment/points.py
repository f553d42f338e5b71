"""A job's [[problems]] as points: a problem at one size, with its instances."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.experiment.identity import digest
from gomea_bench.experiment.job import ProblemTable
from gomea_bench.paths import find_files
from gomea_bench.problems import named
from gomea_bench.problems.families import SUITES, spelt
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers import OPTIMUM_ENDINGS, read_problems
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.objective import as_problem
from gomea_bench.running.shaping import shaped

_INSTANCES_KEPT = 64
Shape = Callable[[Problem], Problem]


@dataclass(frozen=True, eq=False)
class Point:
    label: str
    size: int
    instance_set: str  # identifies the instances, their order and their targets
    for_repeat: Callable[[int], Problem]
    has_targets: bool
    family: str | None = None  # of a built-in problem
    warnings: tuple[str, ...] = ()
    file_format: str | None = None

    def may_overlap(self, other: "Point") -> bool:
        related = self.family is None or other.family in (None, self.family)
        return other is not self and other.size == self.size and related


def members_of(table: ProblemTable) -> list[ProblemTable]:
    """A suite stands for a table for each of its problems."""
    suite = None if table.files or table.objective else SUITES.get(spelt(table.name or ""))
    if suite is None:
        if table.exclude:
            raise InputError(f"exclude goes with a suite: {', '.join(SUITES)}")
        return [table]
    left_out = {spelt(name) for name in table.exclude or ()}
    for name in left_out - set(suite):
        raise InputError(f"exclude: {unknown('problem', name, suite)}")
    return [table.model_copy(update={"name": name}) for name in suite if name not in left_out]


def label_of(table: ProblemTable) -> str:
    if table.files and table.objective:
        raise InputError("give files or an objective, not both")
    if table.objective:
        return table.name or table.objective.rpartition(":")[2]
    if table.name is None:
        raise InputError("name is missing: a built-in problem, or any label when files are given")
    return table.name if table.files else named.find_family(table.name)[0]


def points_of(table: ProblemTable, folder: Path, keep: Callable[[list[int]], list[int]]) -> Iterator[Point]:
    """`keep` picks the sizes to run; all are checked."""
    label = label_of(table)
    sizes: list[int | None] = [*(table.sizes or ())] or [None]  # some problems know their size
    if (table.format or table.column) and not table.files:
        raise InputError(f"{'format' if table.format else 'column'} goes with files; remove it")
    if table.data and not (table.objective or table.constraint):
        raise InputError("data goes with an objective; for instance files, use files")
    if table.dtype and not table.objective:
        raise InputError("dtype goes with an objective; remove it")
    if table.variables and not table.objective:
        raise InputError("variables go with an objective; remove them")
    if table.instances and table.objective:
        raise InputError("an objective has no instances; remove them")
    if table.scramble and (table.constraint or table.x0 is not None or table.history or table.variables):
        raise InputError(
            "a scramble differs from run to run, so it cannot go with x0, history, variables or a constraint"
        )
    constraint = UserCode.read(table.constraint, folder, table.data or ()) if table.constraint else None

    history = table.history and folder / Path(table.history).expanduser()
    shape = partial(shaped, options=replace(table.options(), constraint=constraint, history=history))
    choices: Any = table.choices
    if table.files:
        paths = find_files(table.files, folder, OPTIMUM_ENDINGS)
        problems = [problem for path in paths for problem in read_problems(path, table.format, choices, table.column)]
        found = sorted({problem.size for problem in problems})
        for size in set(table.sizes or ()) - set(found):
            raise InputError(f"no file has size {size}; the files have {', '.join(map(str, found))}")
        for size in keep(table.sizes or found):
            yield _from_list(label, table, shape, [problem for problem in problems if problem.size == size])
    elif table.objective:
        code = UserCode.read(table.objective, folder, table.data or ())
        own = [as_problem(code, size, table.dtype, label, table.choices, table.variables) for size in sizes]
        for size in keep([problem.size for problem in own]):
            yield _from_list(label, table, shape, [next(problem for problem in own if problem.size == size)])
    else:
        for size in keep([named.check_size(label, size) for size in sizes]):
            yield _from_name(label, table, shape, size)


def _from_list(label: str, table: ProblemTable, shape: Shape, problems: list[Problem]) -> Point:
    if table.instances:
        problems = [problems[whole_number("an instance", i, 0, len(problems) - 1)] for i in table.instances]
    problems = [shape(problem) for problem in problems]
    if len({problem.minimize for problem in problems}) > 1:
        raise InputError("some of these files are minimised and some maximised; give each kind its own entry")

    def for_repeat(repeat: int) -> Problem:
        problem = problems[repeat % len(problems)]
        return problem.scrambled(repeat) if table.scramble else problem

    key = digest([(p.checksum, p.optimum) for p in problems], problems[0].minimize, table.scramble)
    has_targets, warnings = (
        all(p.optimum is not None and not p.noisy for p in problems),
        [text for p in problems for text in p.warnings],
    )
    formats = ", ".join(dict.fromkeys(p.format for p in problems if p.format)) or None
    return Point(label, problems[0].size, key, for_repeat, has_targets, None, tuple(dict.fromkeys(warnings)), formats)


def _from_name(name: str, table: ProblemTable, shape: Shape, size: int) -> Point:
    choices: Any = table.choices
    count, family, chosen = named.instance_count(name, size), named.find_family(name)[1], table.instances
    if chosen and (family.formula or family.own_size) and not table.scramble:
        raise InputError(f"{name} has no instances; remove them, or add scramble = true to number its scrambles")

    @lru_cache(_INSTANCES_KEPT)
    def instance(index: int) -> Problem:
        return shape(named.problem(name, size, index, choices=choices))

    def for_repeat(repeat: int) -> Problem:
        index = chosen[repeat % len(chosen)] if chosen else repeat % count if count else repeat
        problem = instance(0 if family.formula else index)
        return problem.scrambled(index if chosen else repeat) if table.scramble else problem

    key = digest(
        name,
        size,
        table.target,
        bool(table.minimize),
        table.scramble,
        *[chosen] * bool(chosen),
        *[instance(0).checksum]
        * (table.constraint is not None or "/" in instance(0).checksum or family.on_symbols is not None),
    )
    has_targets = [instance(index).optimum is not None and not table.noisy for index in chosen or [0]]
    return Point(name, size, key, for_repeat, all(has_targets), name)
