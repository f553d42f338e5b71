"""The unit of compilation for DSMGA-II."""

from gomea_bench.methods.trial import try_preset


def mixing() -> None:
    try_preset("dsmga2-ims")
