"""`bayes`: Bayesian optimisation with a Gaussian process, for budgets of tens to a thousand evaluations."""

from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings

METHODS = [
    Method(
        name="bayes",
        folder=__name__,
        presets={"bayes": Settings(method="bayes")},
        warm_up=("baselines.sampling_once",),
        memory=lambda size: 2**28 + 4000 * size,
        own_revision=1,
        whole_solutions=True,
        in_batches=True,
    )
]
