"""The original P3 (Goldman and Punch, 2015)."""

from gomea_bench.methods.gomea import MIXING, PARTS, UNITS, extra_units, unused_settings
from gomea_bench.methods.record import Method, trees
from gomea_bench.methods.settings import Settings

_P3 = Settings(
    method="p3",
    scheme="p3",
    hill_climber="local-optimum",
    donor_search=True,
    similarity="nmi",
    filtered=True,
    order="ascending",
)
METHODS = [
    Method(
        name="p3",
        folder=__name__,
        presets={"p3": _P3},
        warm_up=UNITS,
        extra_units=extra_units,
        memory=trees,
        settings=MIXING | PARTS,
        unused=unused_settings,
        shows_models=True,
        has_diagnostics=True,
    )
]
