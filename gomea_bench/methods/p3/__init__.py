"""The original P3 (Goldman and Punch, 2015)."""

from gomea_bench.methods.gomea import MIXING, UNITS
from gomea_bench.methods.record import Method, trees
from gomea_bench.methods.settings import Settings

_PRESETS = {"p3": Settings("p3", "p3", None, "local-optimum", True, "nmi", True, "ascending")}
METHODS = [Method("p3", __name__, _PRESETS, UNITS, trees, settings=MIXING)]
