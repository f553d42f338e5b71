"""The numba kernels that methods share: evaluation, the run, random numbers, bit sets, linkage and mixing."""

from importlib import import_module

# Stored runs of another revision are neither reused nor pooled. A change that alters seeded runs raises REVISION
# if it reaches every method, or else the `own_revision` of each that it reaches. The tests notice it.
REVISION = 1


def __getattr__(name: str) -> object:
    """Released names, which the methods' records now answer for."""
    if name not in ("OWN_REVISIONS", "revision"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    methods = import_module("gomea_bench.methods")
    own = {each.name: each.own_revision for each in methods.METHODS.values() if each.own_revision}
    return methods.revision if name == "revision" else own
