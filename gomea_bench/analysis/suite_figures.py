"""Public: figures for many problems and algorithms, from the tables of `ranking` and `anytime`."""

from gomea_bench.analysis.plots.suites import MAX_COLUMNS, critical_difference, curves, overview, pooled_ecdf

__all__ = ["MAX_COLUMNS", "critical_difference", "curves", "overview", "pooled_ecdf"]
