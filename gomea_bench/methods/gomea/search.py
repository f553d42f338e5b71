"""GOMEA in the scheme that its settings name."""

from functools import partial

from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.fused import pyramid_for
from gomea_bench.methods.gomea.generational import Gomea, in_generations
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.settings import Settings


def search(run: Run, settings: Settings, _: Findings) -> str:
    operators = Operators(run, settings)
    if settings.scheme in ("single", "ims"):
        return in_generations(partial(Gomea, operators), settings)
    pyramid_for(operators).grow()
