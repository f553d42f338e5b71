"""The two-edge DSMGA-II of Chen, Peng and Yu."""

from gomea_bench.errors import InputError
from gomea_bench.methods.gomea import GENERATIONS, MIXING, fitted_to_scheme
from gomea_bench.methods.record import Method, trees
from gomea_bench.methods.settings import Settings


def _complete(preset: str, settings: Settings) -> Settings:
    settings = fitted_to_scheme(preset, settings)
    if settings.scheme not in ("single", "ims"):
        raise InputError(f"the scheme of {preset} must be 'single' or 'ims'")
    if (n := settings.population or 0) % 2:
        raise InputError(f"{preset} needs an even population; use {n - 1} or {n + 1}")
    return settings


METHODS = [
    Method(
        name="dsmga2",
        folder=__name__,
        presets={
            "dsmga2": Settings(method="dsmga2", scheme="single", hill_climber="single"),
            "dsmga2-ims": Settings(method="dsmga2", scheme="ims", hill_climber="single"),
        },
        warm_up=("gomea.climbing", "dsmga2.mixing"),
        memory=trees,
        settings=GENERATIONS | {"hill_climber": MIXING["hill_climber"]},
        complete=_complete,
        alphabets=False,
        population_step=2,
    )
]
