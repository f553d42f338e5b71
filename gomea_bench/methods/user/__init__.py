"""Users' own algorithms."""

from gomea_bench.methods.record import Method

METHODS = [
    Method(
        "user",
        __name__,
        {},
        ("baselines.sampling_once",),
        lambda size: 100 * size,
        starts=False,
        workers=False,
        whole_solutions=True,
    )
]
