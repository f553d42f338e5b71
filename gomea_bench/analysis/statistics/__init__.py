"""Tables, intervals, tests and ranks. Nothing here draws or writes a file."""

from gomea_bench.analysis.statistics.intervals import median_interval, order_bars, scaling_exponent
from gomea_bench.analysis.statistics.rank_tests import ALPHA, holm, mann_whitney, median_test

__all__ = ["ALPHA", "holm", "mann_whitney", "median_interval", "median_test", "order_bars", "scaling_exponent"]
