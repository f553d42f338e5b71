"""Problems as sums of subfunctions: the built-in ones for `graybox`, and those that users state."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.errors import InputError, whole_number
from gomea_bench.problems.objectives import Blocks, Clauses, Graph, Hiff, Tables, owners, ragged
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.symbol_tables import MAX_BITS, SymbolTables
from gomea_bench.problems.user.checking import as_number


def sum_of(size: int, subfunctions: Iterable[tuple[Sequence[int], Any]], choices: Any = None) -> Problem:
    """The sum of some (variables, table or function), with variables from 0.

    A table has an entry for each value of its variables: flat with the first variable highest, or an axis each. A
    function takes those values as an int64 array, and is called once for each, here and now.
    """
    size, tables, made = whole_number("size", size, 1, MAX_SIZE), [], dict[tuple[int, ...], tuple[Array, Any]]()
    alphabet = Alphabet(np.full(size, 2)) if choices is None else Alphabet.of(choices, size)
    counts, most = alphabet.choices.tolist(), MAX_BITS // alphabet.width
    for number, pair in enumerate(subfunctions):
        try:
            variables, given = pair
            scope = tuple(whole_number("a variable", v, 0, size - 1) for v in variables)
            if not 1 <= len(scope) == len(set(scope)) <= most:
                raise InputError(f"it must have from 1 to {most} variables, all different")
        except InputError as error:
            raise InputError(f"subfunction {number}: {error}") from None
        except (TypeError, ValueError):
            raise InputError(f"subfunction {number} must be a pair like ([0, 1], table), not {pair!r:.60}") from None
        shape = tuple(counts[v] for v in scope)
        if callable(given) and (id(given), *shape) not in made:  # keeping `given` keeps its id its own
            values = [as_number(given(np.array(x, np.int64))) for x in np.ndindex(shape)]
            made[id(given), *shape] = _table(values, shape, number), given
        tables.append((scope, made[id(given), *shape][0] if callable(given) else _table(given, shape, number)))
    if not tables:
        raise InputError("a sum needs at least one subfunction")
    if alphabet.width > 1:
        return Problem("sum", SymbolTables(size, alphabet, tables))
    return Problem(
        "sum", Tables(size, *ragged([scope for scope, _ in tables]), np.concatenate([t.ravel() for _, t in tables]))
    )


def _table(values: Any, shape: tuple[int, ...], number: int) -> Array:
    try:
        table = np.array(values, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.shape not in ((math.prod(shape),), shape) or not (np.abs(table) < 1e290).all():
        raise InputError(
            f"subfunction {number} needs {math.prod(shape)} finite numbers, one for each value of its variables"
        )
    return table.reshape(shape)


def check_is_sum(problem: Problem) -> None:
    if not isinstance(problem.objective, Blocks | Hiff | Tables | Graph | Clauses | SymbolTables):
        raise InputError(
            f"graybox needs the subfunctions of a sum, and those of {problem.name} are not known; state them with "
            "gb.sum_of, or use auto"
        )


def subfunctions_of(problem: Problem) -> Subfunctions:
    """To be maximised, up to a constant and a scale, in the variables of the scramble."""
    problem = problem.in_bits()
    starts, variables, strides, offsets, values = _unscrambled(problem.objective)
    if problem.scramble:
        places, mask = problem.scrambling()
        variables = np.argsort(places)[variables]
        offsets = offsets + np.bincount(owners(starts), strides * mask[variables], len(offsets)).astype(np.int64)
        strides = np.where(mask[variables], -strides, strides)
    kinds = np.int64, np.uint32, np.int32, np.int64, np.float64
    parts = starts, variables, strides, offsets, -values if problem.minimize else values
    return Subfunctions(*(np.ascontiguousarray(part, kind) for part, kind in zip(parts, kinds, strict=True)))


def _unscrambled(objective: Any) -> tuple[Array, ...]:
    size, objective = objective.size, (isinstance(objective, Graph) and objective.exact_tables()) or objective
    if isinstance(objective, Tables):
        strides = 1 << (objective.starts[1:][owners(objective.starts)] - 1 - np.arange(len(objective.variables)))
        return objective.starts, objective.variables, strides, objective.offsets[:-1], objective.values
    if isinstance(objective, Blocks):
        blocks = (np.arange(0, size, objective.step)[:, None] + np.arange(len(objective.table) - 1)) % size
        starts, ones = blocks.shape[1] * np.arange(len(blocks) + 1), np.ones(blocks.size, np.int32)
        return starts, blocks.ravel(), ones, np.zeros(len(blocks), np.int64), np.array(objective.table, float)
    if isinstance(objective, Hiff):
        lengths = 1 << np.arange(1, size.bit_length())
        values = np.concatenate([np.pad(np.zeros(n - 1), 1, constant_values=n) for n in lengths])
        starts, variables = (
            np.append(0, np.cumsum(lengths.repeat(size // lengths))),
            np.tile(np.arange(size), len(lengths)),
        )
        return (
            starts,
            variables,
            np.ones_like(variables),
            (np.cumsum(lengths + 1) - lengths - 1).repeat(size // lengths),
            values,
        )
    if isinstance(objective, Graph):
        _, ends, weights, _ = objective.as_cut()
        ends, weights = ends[weights != 0], weights[weights != 0]
        real = ends < size  # the padding bit is always 0
        values = np.column_stack([np.zeros(len(ends)), weights, np.zeros(len(ends))]).ravel()
        return (
            np.append(0, np.cumsum(real.sum(axis=1))),
            ends[real],
            np.ones(real.sum()),
            3 * np.arange(len(ends)),
            values,
        )
    # A clause's index is its number of true literals.
    widths, negated = np.diff(objective.starts), (objective.literals & 1).astype(np.int64)
    values, firsts = objective.weights.repeat(widths + 1), objective.starts[:-1] + np.arange(len(widths))
    values[firsts] = 0
    offsets = firsts + np.bincount(owners(objective.starts), negated, len(widths)).astype(np.int64)
    return objective.starts, objective.literals >> 1, 1 - 2 * negated, offsets, values
