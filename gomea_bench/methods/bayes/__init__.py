"""`bayes`: a Gaussian process, for budgets of tens to a thousand evaluations."""

from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings

METHODS = [
    Method(
        "bayes",
        __name__,
        {"bayes": Settings("bayes")},
        ("baselines.sampling_once",),
        lambda size: 2**28 + 4000 * size,
        whole_solutions=True,
        in_batches=True,
    )
]
