"""The rounds of a race: how many variants each keeps, at which sizes, and with how many runs.

This is successive halving. It follows from the job alone, so a race's size is known before it starts.
"""

import math
from dataclasses import dataclass

from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.points import Point
from gomea_bench.experiment.variants import Variant
from gomea_bench.methods import METHODS

_FINALISTS, _FINALISTS_OF_A_SMALL_GRID, _SMALL_GRID = 3, 2, 8
_MOST_SIZES = 4  # of a problem; still smaller ones say little about the largest
_LEAST_BLOCKS = 8  # a round, over all problems, if the job has enough repeats
# The first round may spend one block on a problem for so many of the job's repeats. Smaller sizes are cheaper.
_REPEATS_FOR_A_BLOCK, _REPEATS_FOR_A_CHEAP_BLOCK = 20, 10
_LEAST_BISECTION_REPEATS, _MOST_BISECTION_REPEATS = 2, 5


@dataclass(frozen=True)
class Round:
    """One round of a race.

    Attributes:
        number: From 1.
        entrants: How many variants run in it.
        survivors: How many go on.
        blocks: A problem at one size with some repeats, for each comparison that all entrants make.
    """

    number: int
    entrants: int
    survivors: int
    blocks: list[tuple[Point, range]]

    @property
    def sizes(self) -> str:
        """Its problems and their sizes, in words."""
        return ", ".join(dict.fromkeys(f"{point.label} {point.size}" for point, _ in self.blocks))


def exempt_variants(plan: Plan) -> dict[Variant, str]:
    """The variants that go straight to the final, each with the reason."""
    gray_box = [each for each in plan.variants if METHODS[each.settings.method].is_gray_box(each.settings)]
    exempt = {}
    if len(gray_box) < len(plan.variants):
        exempt = dict.fromkeys(gray_box, "gray-box, so not compared with the others")
    return dict.fromkeys(plan.kept, "kept by request") | exempt


def rounds_of(plan: Plan) -> list[Round]:
    """The rounds before the final. There are none if the job has no more variants than finalists."""
    exempt = exempt_variants(plan)
    entrants = [variant for variant in plan.variants if variant not in exempt]
    finalists = plan.job.race_finalists or (_FINALISTS_OF_A_SMALL_GRID if len(entrants) < _SMALL_GRID else _FINALISTS)
    counts = [len(entrants)]
    while counts[-1] > finalists:
        counts.append(max(finalists, math.ceil(counts[-1] / 2)))

    points = [*plan.smaller_points, *plan.points]
    repeats_a_block = _repeats_a_block(plan.job.repeats) if any(each.bisection for each in entrants) else 1
    used = dict.fromkeys(points, 0)
    rounds = []
    for index in range(len(counts) - 1):
        rounds_after = len(counts) - 2 - index
        chosen = [point for point in points if point.size == _size_of(point, points, rounds_after, len(counts) - 1)]
        blocks = []
        for point in chosen:
            is_cheap = point.has_targets and point in plan.smaller_points  # without a target, a run uses up its limit
            for _ in range(_blocks_a_point(index, len(chosen), plan.job.repeats // repeats_a_block, is_cheap)):
                blocks.append((point, range(used[point], used[point] + repeats_a_block)))
                used[point] += repeats_a_block
        rounds.append(Round(number=index + 1, entrants=counts[index], survivors=counts[index + 1], blocks=blocks))
    return rounds


def _repeats_a_block(repeats: int) -> int:
    """A bisection needs several runs to judge a population size by; a round gives it about a tenth of the job's."""
    return min(repeats, max(_LEAST_BISECTION_REPEATS, min(_MOST_BISECTION_REPEATS, repeats // 10)))


def _size_of(point: Point, points: list[Point], rounds_after: int, n_rounds: int) -> int:
    """The size at which a round runs this point's problem. The rounds are spread over its sizes, up to the largest."""
    sizes = sorted({each.size for each in points if each.label == point.label}, reverse=True)[:_MOST_SIZES]
    return sizes[min(rounds_after, rounds_after * len(sizes) // n_rounds)]


def _blocks_a_point(index: int, n_points: int, in_the_job: int, is_cheap: bool) -> int:
    """Later rounds have fewer and closer variants, so they get more blocks. So do jobs with few problems."""
    affordable = in_the_job // (_REPEATS_FOR_A_CHEAP_BLOCK if is_cheap else _REPEATS_FOR_A_BLOCK)
    at_first = max(1, min(math.ceil(_LEAST_BLOCKS / n_points), affordable))
    return max(1, min(at_first * (1 + index // 2), in_the_job // 3))
