"""The problems that have a name: their sizes, and their instances."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems import catalogue
from gomea_bench.problems.objectives import Blocks, Builtin, Clauses, Hiff, LeadingOnes
from gomea_bench.problems.problem import MAX_SIZE, ClauseWeights, Problem

_MAX_TRAP = 50


@dataclass(frozen=True)
class Family:
    summary: str
    rule: str
    is_valid: Callable[[int], bool]
    formula: Callable[[int], tuple[Builtin, int]] | None = None  # the objective and its optimum
    paper_sizes: tuple[int, ...] = ()  # those of the shipped catalogue
    is_cheap: Callable[[int], bool] = lambda _: False  # whether the optimum can be had on the spot


def _blocks(summary: str, step: int, table: tuple[int, ...]) -> Family:
    width = len(table) - 1
    rule = "any size" if step == 1 else f"multiples of {step}" + f", from {2 * step}" * (width > step)
    return Family(
        summary,
        rule,
        lambda size: size % step == 0 and size >= width,
        lambda size: (Blocks(size, step, table), size // step * max(table)),
    )


def _trap(k: int, overlap: bool = False) -> Family:
    summary = f"deceptive traps of {k} bits" + ", sharing one" * overlap
    return _blocks(summary, k - overlap, (*range(k - 1, -1, -1), k))


def _is_torus(size: int) -> bool:
    return size >= 9 and math.isqrt(size) ** 2 == size


FAMILIES = {
    "trap5": _trap(5),
    "trap5-overlap": _trap(5, overlap=True),
    "bimodal-trap": _blocks("bimodal traps of 6 bits", 6, (6, 0, 2, 5, 2, 0, 6)),
    "nk-s1": Family(
        "NK landscape of adjacent windows of 5",
        "sizes from 5",
        lambda size: size >= 5,
        paper_sizes=(40, 80, 160, 320, 640, 1280),
        is_cheap=lambda _: True,
    ),
    "hiff": Family(
        "hierarchical if-and-only-if",
        "powers of 2",
        lambda size: size >= 2 and size.bit_count() == 1,
        lambda size: (Hiff(size), size * size.bit_length()),
    ),
    "maxcut-sparse": Family(
        "MAXCUT on a torus",
        "squares, from 9",
        _is_torus,
        paper_sizes=(9, 16, 25, 49, 100, 196, 400, 784, 1600),
        is_cheap=lambda size: size % 2 == 0,
    ),
    "maxcut-dense": Family(
        "MAXCUT on a nearest-neighbour graph",
        "sizes from 4 to 5,000",
        lambda size: 4 <= size <= 5000,
        paper_sizes=(6, 12, 25, 50, 100, 200),
    ),
    "spin-glass": Family(
        "±J spin glass on a torus", "squares, from 9", _is_torus, paper_sizes=(36, 100, 196, 400, 784)
    ),
    "maxsat": Family(
        "satisfiable uniform random 3-SAT",
        "sizes from 5",
        lambda size: size >= 5,
        paper_sizes=(20, 50, 75, 100, 200),
    ),
    "onemax": _blocks("the number of ones", 1, (0, 1)),
    "leading-ones": Family(
        "the number of leading ones", "any size", lambda _: True, lambda size: (LeadingOnes(size), size)
    ),
}


def find_family(name: str) -> tuple[str, Family]:
    """A problem's proper name and its family; traps come in any width, as trap7 or trap7-overlap."""
    key = name.strip().lower().replace("_", "-").replace("leadingones", "leading-ones")
    if key in FAMILIES:
        return key, FAMILIES[key]
    if (trap := re.fullmatch(r"trap([1-9]\d?)(-overlap)?", key)) and 2 <= int(trap[1]) <= _MAX_TRAP:
        return key, _trap(int(trap[1]), bool(trap[2]))
    raise InputError(f"{unknown('problem', name, FAMILIES)}, or trap2 to trap{_MAX_TRAP}")


def check_size(name: str, size: int) -> int:
    name, family = find_family(name)
    size = whole_number("size", size, 1, MAX_SIZE)
    if not family.is_valid(size):
        sides = (range(size, 0, -1), range(size, MAX_SIZE + 1))
        nearest = [str(found) for side in sides if (found := next(filter(family.is_valid, side), None))]
        raise InputError(f"{name} has no size {size}; it takes {family.rule}. Nearest: {' and '.join(nearest)}")
    return size


def instance_count(name: str, size: int) -> int | None:
    """How many instances there are to cycle through; None if there is no end to them."""
    name, family = find_family(name)
    if family.formula or family.is_cheap(size):
        return None
    count = 0
    while (size, count) in catalogue.entries(name):
        count += 1
    return count


def problem(name: str, size: int, instance: int = 0, scramble: bool = False) -> Problem:
    """A named problem. Instances count from 0; each has its own scramble."""
    name, family = find_family(name)
    size, instance = check_size(name, size), whole_number("instance", instance, 0)
    if family.formula:
        objective, optimum = family.formula(size)
        found = Problem(name, objective, float(optimum), "proven", str(instance) if scramble else "")
    else:
        entry = catalogue.entries(name).get((size, instance))
        if entry is None and not family.is_cheap(size):
            sizes = ", ".join(map(str, sorted({each for each, _ in catalogue.entries(name)})))
            count = max(catalogue.INSTANCES, instance + 1)
            raise InputError(
                f"the catalogue has no instance {instance} of {name} at size {size} (its sizes: {sizes}). "
                f"To add it, run `gomea-bench catalogue build {name} --size {size} --instances {count}`"
            )
        entry = entry or catalogue.make_entry(name, size, instance)
        found = Problem(name, catalogue.regenerate(name, entry), entry.optimum, entry.status, str(instance))
        if isinstance(found.objective, Clauses):
            count = len(found.objective.weights)
            found = replace(found, clause_weights=ClauseWeights(count, count + 1))
    return found.scrambled(instance) if scramble else found
