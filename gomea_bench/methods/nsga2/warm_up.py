"""The unit of compilation for NSGA-II."""

from functools import partial

from gomea_bench.methods.trial import try_on_a_front

breeding = partial(try_on_a_front, "nsga2")
