"""Public: tables and figures of problems with several objectives."""

from gomea_bench.analysis.plots.fronts import draw_attainment, draw_over_time
from gomea_bench.analysis.report.front_sections import add_fronts
from gomea_bench.analysis.statistics.fronts import attainment, quartiles, scales

__all__ = ["add_fronts", "attainment", "draw_attainment", "draw_over_time", "quartiles", "scales"]
