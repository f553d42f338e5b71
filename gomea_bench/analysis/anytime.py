"""Public: measures for runs that mostly do not reach an optimum."""

from gomea_bench.analysis.statistics.anytime import LEVELS, aocc, ecdf, fixed_budgets, level_ratios, running_times

__all__ = ["LEVELS", "aocc", "ecdf", "fixed_budgets", "level_ratios", "running_times"]
