"""Public: writing the whole report."""

from gomea_bench.analysis.report.page import write_report

__all__ = ["write_report"]
