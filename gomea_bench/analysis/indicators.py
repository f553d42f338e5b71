"""Public: hypervolume and IGD+."""

from gomea_bench.analysis.measures.indicators import (
    EXACT_UP_TO,
    REFERENCE,
    SAMPLES,
    Scale,
    Scales,
    as_points,
    by_instance,
    front_at,
    over_time,
    scale_of,
    scored,
)

__all__ = [
    "EXACT_UP_TO",
    "REFERENCE",
    "SAMPLES",
    "Scale",
    "Scales",
    "as_points",
    "by_instance",
    "front_at",
    "over_time",
    "scale_of",
    "scored",
]
