"""From a name, a size and an instance to a problem."""

from dataclasses import replace
from itertools import takewhile

from gomea_bench.alphabet import MAX_CHOICES
from gomea_bench.errors import InputError, whole_number
from gomea_bench.problems import catalogue
from gomea_bench.problems.families import FAMILIES, find_family
from gomea_bench.problems.fronts import known
from gomea_bench.problems.objectives import Clauses
from gomea_bench.problems.problem import MAX_SIZE, ClauseWeights, Problem

__all__ = ["FAMILIES", "check_size", "find_family", "instance_count", "problem"]


def check_size(name: str, size: int | None) -> int:
    name, family = find_family(name)
    if size is None and family.own_size is None:
        raise InputError(f"{name} needs a size; add --size, size= or sizes = [40, 80]")
    size = family.own_size() if size is None and family.own_size else size
    size = whole_number("size", size, 1, MAX_SIZE)
    if not family.is_valid(size):
        sides = (range(size, 0, -1), range(size, MAX_SIZE + 1))
        nearest = [str(found) for side in sides if (found := next(filter(family.is_valid, side), None))]
        raise InputError(f"{name} has no size {size}; it takes {family.rule}. Nearest: {' and '.join(nearest)}")
    return size


def instance_count(name: str, size: int) -> int | None:
    """How many instances there are to cycle through; None if there is no end to them."""
    name, family = find_family(name)
    if family.from_ioh:
        return 1
    if family.several:
        return sum(1 for _ in takewhile(lambda i: (size, i) in known.entries(name), range(MAX_SIZE))) or None
    if family.formula or family.on_symbols or family.unsolved or family.is_cheap(size):
        return None
    count = 0
    while (size, count) in catalogue.entries(name):
        count += 1
    return count


def problem(
    name: str, size: int | None = None, instance: int = 0, scramble: bool = False, choices: int | None = None
) -> Problem:
    """A named problem. Instances count from 0, those of `ioh` from 1; each has its own scramble."""
    name, family = find_family(name)
    size, instance = (
        check_size(name, size),
        whole_number("instance", instance, 0, 2**31 - 1 if family.from_ioh else 2**63 - 1),
    )
    if not family.on_symbols and choices not in (None, 2):
        raise InputError(f"{name} is on bits, and takes no choices; try categorical-trap, categorical-nk or colouring")
    if family.on_symbols:
        tables, best = family.on_symbols(
            size, whole_number("choices", 5 if choices is None else choices, 2, MAX_CHOICES), instance
        )
        found = Problem(name, tables, float(best), "proven", str(instance))
    elif family.several:
        found = replace(
            family.several(name, size, instance), instance=str(instance) * (family.has_instances or scramble)
        )
        found = known.with_known_front(found) if family.has_instances else found
    elif family.unsolved:
        found = Problem(name, family.unsolved(size, instance), instance=str(instance))
    elif family.from_ioh:
        found = family.from_ioh(size, instance)
    elif family.formula:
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
