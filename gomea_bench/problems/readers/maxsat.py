"""A MAXSAT problem from its clauses and weights, wherever they were read from.

Fitness is the satisfied weight, and a hard clause weighs 1 more than all soft ones together. The cost of a solution is
derived from its fitness, so weights that a float's fitness cannot represent are refused here.
"""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np

from gomea_bench.errors import InputError
from gomea_bench.problems.clause_weights import ClauseWeights
from gomea_bench.problems.objectives import Clauses
from gomea_bench.problems.precision import MAX_EXACT_INTEGER, fixed_point, swallows
from gomea_bench.problems.problem import Problem

HARD = math.inf  # the weight by which callers mark a hard clause

_MAX_WEIGHT_ERROR = 1e-4  # the share of a typical weight that rounding may change; more is refused
_NEGLIGIBLE_COST_ERROR = 1e-9  # as a share of the smallest weight; more gets a warning
_TRUSTED_DIGITS = 13  # of a sum of rounded weights


def maxsat_problem(name: str, size: int, clauses: list[list[int]], weights: list[float], weighted: bool) -> Problem:
    """Build the problem.

    Args:
        name: Its name.
        size: The number of variables.
        clauses: The literals of each clause, as in DIMACS.
        weights: The weight of each clause, or `HARD`. Large whole weights must be ints, so that no digit is lost.
        weighted: False for plain CNF, whose target is to satisfy every clause.

    Raises:
        InputError: The weights are too large for an exact cost.
    """
    soft = [weight for weight in weights if weight != HARD]
    _check_total(soft, hard_count=len(weights) - len(soft))
    hard = sum(map(float, soft)) + 1
    weights = [hard if weight == HARD else float(weight) for weight in weights]
    objective = Clauses.from_dimacs(size, clauses, weights)
    clause_weights, warnings = _clause_weights(objective, soft, hard)
    # Nothing beats satisfying every clause, though an unsatisfiable formula never gets there.
    bound = float(sum(weight for weight, clause in zip(weights, clauses, strict=True) if clause or weight == hard))
    problem = Problem(name=name, objective=objective, clause_weights=clause_weights, warnings=warnings)
    if weighted:
        return replace(problem, bound=bound)
    return replace(problem, optimum=bound, optimum_status="upper-bound")


def _check_total(soft: list[float], hard_count: int) -> None:
    soft_total = sum(math.ceil(weight) for weight in soft)
    total = soft_total + hard_count * (soft_total + 1)
    if max(total, soft_total + 1) <= MAX_EXACT_INTEGER:
        return
    reason = f"the soft weights add up to {soft_total:.3g}"
    if hard_count:
        reason += f", and each of the {hard_count:,} hard clauses must outweigh them all, which makes {total:.3g}"
    allowed = (MAX_EXACT_INTEGER - max(1, hard_count)) // (hard_count + 1)
    raise InputError(
        f"{reason}. Fitness and cost are exact only below 2⁵³ (9.0e+15); "
        f"scale them down until the soft weights add up to at most {allowed:,}"
    )


def _clause_weights(objective: Clauses, soft: list[float], hard: float) -> tuple[ClauseWeights, tuple[str, ...]]:
    """The weights as the engine will hold them, and a warning if it has to round them noticeably."""
    values = np.append(objective.weights, objective.constant)
    integers, scale = fixed_point(values, values.sum())
    total = int(integers.sum()) / scale
    held_hard = round(hard * scale) / scale
    if all(weight % 1 == 0 for weight in soft):
        return ClauseWeights(total=total, hard=held_hard), ()

    positive = [weight for weight in soft if weight]
    errors = np.abs(integers / scale - values)[:-1][objective.weights < hard]
    is_coarse = errors.max(initial=0) > _MAX_WEIGHT_ERROR * np.median(positive)
    if is_coarse or swallows(values, values.sum(), _MAX_WEIGHT_ERROR):
        raise InputError(
            f"all clauses together weigh {total:.3g}, which would swallow the fractions of the small weights; "
            "mark hard clauses with h, and make the weights whole numbers or scale the largest down"
        )
    decimals = max(-int(Decimal(repr(float(weight))).normalize().as_tuple().exponent) for weight in set(positive))
    # A cost is the total, less the fitness, less the broken hard clauses: three floats, each off by half a last digit.
    cost_error = errors.sum() + 3 * total / MAX_EXACT_INTEGER
    if cost_error < 0.5 * 10.0**-decimals:  # rounding to the weights' own decimals then restores the exact cost
        return ClauseWeights(total=total, hard=held_hard, decimals=decimals), ()

    decimals = max(0, _TRUSTED_DIGITS - len(f"{total:.0f}"))
    cost_error += 0.5 * 10.0**-decimals
    rounded = ClauseWeights(total=total, hard=held_hard, decimals=decimals)
    if cost_error <= _NEGLIGIBLE_COST_ERROR * min(positive):
        return rounded, ()
    warning = (
        f"its weights have more digits than a fitness can hold, so a cost may be off by {cost_error:.2g}. "
        "For exact costs, round the weights, or make them whole numbers"
    )
    return rounded, (warning,)
