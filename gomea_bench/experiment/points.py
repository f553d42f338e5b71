"""A job's [[problems]] as points: a problem at one size, with its instances."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from gomea_bench.api.shaping import shaped
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.experiment.identity import digest
from gomea_bench.experiment.job import ProblemTable
from gomea_bench.experiment.job_files import JobFiles
from gomea_bench.problems import named
from gomea_bench.problems.families import SUITES, spelt
from gomea_bench.problems.fronts.combining import combine
from gomea_bench.problems.given import as_problem
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers import read_problems
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.generating import check_is_repeatable, instance_of

_INSTANCES_KEPT = 64
_GENERATED_KEPT = 256  # a generator may be slow, as when it solves each instance for its target
_KEYS_OF_A_PART = {"name", "files", "format", "column", "objective", "objectives", "data", "instances", "minimize"}
_KEYS_OF_A_PART |= {"dtype", "choices", "variables", "ignore"}
Keep = Callable[[list[int]], list[int]]
Shape = Callable[..., Problem]  # applies the job's options to a problem, with its own `target` if one is given


@dataclass(frozen=True, eq=False)
class Origin:
    """What a point was made from. With this, `replay` can make it again."""

    table: ProblemTable
    files: JobFiles


@dataclass(frozen=True, eq=False)
class Point:
    """A problem at one size, with its instances."""

    label: str
    size: int
    instance_set: str  # identifies the instances, their order and their targets
    for_repeat: Callable[[int], Problem]
    has_targets: bool
    family: str | None = None  # of a built-in problem
    warnings: tuple[str, ...] = ()
    file_format: str | None = None
    origin: Origin | None = None

    def may_overlap(self, other: "Point") -> bool:
        related = self.family is None or other.family in (None, self.family)
        return other is not self and other.size == self.size and related


def members_of(table: ProblemTable) -> list[ProblemTable]:
    """A suite stands for a table for each of its problems."""
    is_own = table.files or table.objective or table.generator or table.combine
    suite = None if is_own else SUITES.get(spelt(table.name or ""))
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
    if table.generator and (table.files or table.objective or table.combine):
        raise InputError("a generator makes the whole problem; remove files, objective and combine")
    if table.combine:
        if table.files or table.objective:
            raise InputError("with combine, files and objectives go in its parts; move them there")
        return table.name or " + ".join(map(label_of, table.combine))
    if code := table.objective or table.generator:
        return table.name or code.rpartition(":")[2]
    if table.name is None:
        raise InputError("name is missing: a built-in problem, or any label when files are given")
    return table.name if table.files else named.find_family(table.name)[0]


def points_of(table: ProblemTable, folder: Path, keep: Keep, files: JobFiles | None = None) -> Iterator[Point]:
    """The points of one table.

    Args:
        table: Not a suite; see `members_of`.
        folder: Where its relative paths start.
        keep: Picks the sizes to run; all are checked.
        files: Its files, if they are not to be read from `folder`.
    """
    origin = Origin(table, files or JobFiles(folder))
    return (replace(point, origin=origin) for point in _points_of(table, origin.files, keep))


def _points_of(table: ProblemTable, files: JobFiles, keep: Keep) -> Iterator[Point]:
    label = label_of(table)
    sizes: list[int | None] = [*(table.sizes or ())] or [None]  # some problems know their size
    for key in ("format", "column", "ignore"):
        if getattr(table, key) and not table.files:
            raise InputError(f"{key} goes with files; remove it")
    has_code = table.objective or table.generator
    if table.data and not (has_code or table.constraint):
        raise InputError("data goes with an objective; for instance files, use files")
    if table.dtype and not has_code:
        raise InputError("dtype goes with an objective; remove it")
    if table.variables and not has_code:
        raise InputError("variables go with an objective; remove them")
    if table.instances and table.objective:
        raise InputError("an objective has no instances; remove them")
    if table.scramble and (table.constraint or table.x0 is not None or table.history or table.variables):
        raise InputError(
            "a scramble differs from run to run, so it cannot go with x0, history, variables or a constraint"
        )
    constraint = files.code(table.constraint, table.data) if table.constraint else None

    history = table.history and files.history(table.history)
    options = replace(table.options(), constraint=constraint, history=history)

    def shape(problem: Problem, target: Any = None) -> Problem:
        return shaped(problem, options if target is None else replace(options, target=target))

    choices: Any = table.choices
    if table.combine:
        yield from _from_parts(label, table, shape, files, keep)
    elif table.files:
        paths = files.instances(table.files)
        read = partial(read_problems, format=table.format, choices=choices, column=table.column, ignore=table.ignore)
        problems = [problem for path in paths for problem in read(path)]
        found = sorted({problem.size for problem in problems})
        for size in set(table.sizes or ()) - set(found):
            raise InputError(f"no file has size {size}; the files have {', '.join(map(str, found))}")
        for size in keep(table.sizes or found):
            yield _from_list(label, table, shape, [problem for problem in problems if problem.size == size])
    elif table.generator:
        if not table.sizes:
            raise InputError("a generator needs the sizes to make, like sizes = [40, 80]")
        generator = files.code(table.generator, table.data)
        for size in keep(table.sizes):
            yield _from_generator(label, table, shape, generator, size)
    elif table.objective:
        code = files.code(table.objective, table.data)
        own = [as_problem(code, size, table.dtype, label, table.choices, table.variables) for size in sizes]
        for size in keep([problem.size for problem in own]):
            yield _from_list(label, table, shape, [next(problem for problem in own if problem.size == size)])
    else:
        for size in keep([named.check_size(label, size) for size in sizes]):
            yield _from_name(label, table, shape, size)


def _from_parts(label: str, table: ProblemTable, shape: Shape, files: JobFiles, keep: Keep) -> Iterator[Point]:
    """A repeat joins the instances that each part would have for it on its own."""
    if table.instances or table.choices:
        raise InputError("with combine, instances and choices go in its parts; move them there")
    by_size = []
    for part in table.combine or ():
        for key in part.model_fields_set - _KEYS_OF_A_PART:
            raise InputError(f"{key} cannot go in a part of combine; move it beside combine")
        sized = part.model_copy(update={"sizes": table.sizes})
        by_size.append({point.size: point for point in _points_of(sized, files, list)})
    if any(each.keys() != by_size[0].keys() for each in by_size):
        raise InputError("the parts of combine differ in their sizes; give sizes that all of them have")
    for size in keep(list(by_size[0])):
        yield _joined(label, table, shape, [each[size] for each in by_size])


def _joined(label: str, table: ProblemTable, shape: Shape, parts: list[Point]) -> Point:
    @lru_cache(_INSTANCES_KEPT)
    def joined(*problems: Problem) -> Problem:
        return shape(combine(problems))

    def for_repeat(repeat: int) -> Problem:
        problem = joined(*(part.for_repeat(repeat) for part in parts))
        return problem.scrambled(repeat) if table.scramble else problem

    first = for_repeat(0)
    key = digest([part.instance_set for part in parts], first.checksum)
    formats = ", ".join(
        dict.fromkeys(part.file_format or "built-in" for part in parts if part.family or part.file_format)
    )
    warnings = tuple(text for part in parts for text in part.warnings)
    return Point(label, first.size, key, for_repeat, first.has_target, None, warnings, formats or None)


def _from_list(label: str, table: ProblemTable, shape: Shape, problems: list[Problem]) -> Point:
    if table.instances:
        problems = [problems[whole_number("an instance", i, 0, len(problems) - 1)] for i in table.instances]
    problems = [shape(problem) for problem in problems]
    if len({problem.direction for problem in problems}) > 1:
        raise InputError("some of these files are minimised and some maximised; give each kind its own entry")

    def for_repeat(repeat: int) -> Problem:
        problem = problems[repeat % len(problems)]
        return problem.scrambled(repeat) if table.scramble else problem

    key = digest([(p.checksum, p.optimum) for p in problems], problems[0].minimize, table.scramble)
    has_targets, warnings = (
        all(p.has_target and not p.noisy for p in problems),
        [text for p in problems for text in p.warnings],
    )
    formats = ", ".join(dict.fromkeys(p.format for p in problems if p.format)) or None
    return Point(label, problems[0].size, key, for_repeat, has_targets, None, tuple(dict.fromkeys(warnings)), formats)


def _from_generator(label: str, table: ProblemTable, shape: Shape, generator: UserCode, size: int) -> Point:
    """Repeat i runs on instance i, unless the job lists its instances."""

    @lru_cache(_GENERATED_KEPT)
    def instance(number: int) -> Problem:
        code = instance_of(generator, size, number)
        target = code.generated().target
        if target is not None and table.target is not None:
            raise InputError(f"{generator.function} returns a target for each instance; remove target from the job")
        try:
            problem = as_problem(code, size, table.dtype, label, table.choices, table.variables)
            return shape(replace(problem, instance=str(number)), target=target)
        except InputError as error:
            raise InputError(f"{generator.file}: {generator.function}({size}, {number}): {error}") from None

    first_number = table.instances[0] if table.instances else 0
    check_is_repeatable(generator, size, first_number)
    first = instance(first_number)

    def for_repeat(repeat: int) -> Problem:
        number = table.instances[repeat % len(table.instances)] if table.instances else repeat
        problem = instance(number)
        if (problem.has_target, problem.direction) != (first.has_target, first.direction):
            raise InputError(
                f"{generator.file}: {generator.function}({size}, {number}) differs from instance {first_number} in "
                "its direction or in having a target; make all instances alike in both"
            )
        return problem.scrambled(repeat) if table.scramble else problem

    key = digest(generator.checksum, first.checksum, first.optimum, first.minimize, table.instances, table.scramble)
    has_targets = first.has_target and not first.noisy
    return Point(label, size, key, for_repeat, has_targets, warnings=(*generator.warnings, *first.warnings))


def _from_name(name: str, table: ProblemTable, shape: Shape, size: int) -> Point:
    choices: Any = table.choices
    count, family, chosen = named.instance_count(name, size), named.find_family(name)[1], table.instances
    is_one = family.formula or not family.has_instances
    if chosen and (is_one or family.own_size) and not table.scramble:
        raise InputError(f"{name} has no instances; remove them, or add scramble = true to number its scrambles")

    @lru_cache(_INSTANCES_KEPT)
    def instance(index: int) -> Problem:
        return shape(named.problem(name, size, index, choices=choices))

    def for_repeat(repeat: int) -> Problem:
        index = chosen[repeat % len(chosen)] if chosen else repeat % count if count else repeat
        problem = instance(0 if is_one else index)
        return problem.scrambled(index if chosen else repeat) if table.scramble else problem

    key = digest(
        name,
        size,
        table.target,
        instance(0).minimized or any(table.minimize if isinstance(table.minimize, list) else [table.minimize]),
        table.scramble,
        *[chosen] * bool(chosen),
        *[instance(0).checksum]
        * (table.constraint is not None or "/" in instance(0).checksum or family.on_symbols is not None),
    )
    has_targets = [instance(index).has_target and not table.noisy for index in chosen or [0]]
    return Point(name, size, key, for_repeat, all(has_targets), name)
