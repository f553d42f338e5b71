"""Public: functions from runs to the report's tables."""

from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_apart, is_archived, is_untimed
from gomea_bench.analysis.measures.outcomes import instance_of
from gomea_bench.analysis.statistics.design import DESIGN_CHOICES, design_effects, thresholds
from gomea_bench.analysis.statistics.diagnostics import diagnostics
from gomea_bench.analysis.statistics.pairs import median_ratios
from gomea_bench.analysis.statistics.samples import independent_values, with_costs
from gomea_bench.analysis.statistics.significance import ALL_PAIRS_UP_TO, conditional_tests, pairwise_tests
from gomea_bench.analysis.statistics.summaries import (
    against_paper,
    average_ranks,
    best_solutions,
    medians,
    populations,
    problems,
    scaling_exponents,
    summary,
)

__all__ = [
    "ALL_PAIRS_UP_TO",
    "CELL",
    "DESIGN_CHOICES",
    "against_paper",
    "at_largest_size",
    "average_ranks",
    "best_solutions",
    "conditional_tests",
    "design_effects",
    "diagnostics",
    "independent_values",
    "instance_of",
    "is_apart",
    "is_archived",
    "is_untimed",
    "median_ratios",
    "medians",
    "pairwise_tests",
    "populations",
    "problems",
    "scaling_exponents",
    "summary",
    "thresholds",
    "with_costs",
]
