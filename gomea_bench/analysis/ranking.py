"""Public: ranks on each problem, and Friedman's test over the problems."""

from gomea_bench.analysis.statistics.ranking import (
    ALPHA,
    Friedman,
    friedman,
    mean_ranks,
    order,
    shared_ranks,
    standings,
)

__all__ = ["ALPHA", "Friedman", "friedman", "mean_ranks", "order", "shared_ranks", "standings"]
