"""Public: functions from runs to matplotlib figures, with one panel a problem."""

from gomea_bench.analysis.plots.diagnostics import diagnostics
from gomea_bench.analysis.plots.problems import convergence, default_styles, design_choices, ecdf, scaling

__all__ = ["convergence", "default_styles", "design_choices", "diagnostics", "ecdf", "scaling"]
