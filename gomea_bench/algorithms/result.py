"""What a run gives back."""

from dataclasses import dataclass, field

from gomea_bench.engine.jit import Array


@dataclass(frozen=True)
class Result:
    solution: Array = field(repr=False)
    fitness: float
    evaluations: int
    seconds: float
    status: str  # solved, evaluation_limit, time_limit, converged, generation_limit, disproved, interrupted or failed
    target: float | None
    beat_best_known: bool
    evaluation: str  # full or incremental
    trace: Array = field(repr=False)  # a row (evaluations, fitness) for each improvement
    interactions: list[tuple[int, ...]] | None = field(repr=False)  # the sets that cgomea-model learned
    fallback: str | None  # why cgomea-model went on as cgomea-p3
    seed: int = 0
    cost: float | None = field(default=None, repr=False)  # in MAXSAT, the weight of the broken soft clauses
    broken_hard_clauses: int | None = field(default=None, repr=False)
    warning: str | None = field(default=None, repr=False)
    explanation: str | None = field(default=None, repr=False)  # what auto or cgomea-model found, in plain words

    @property
    def solved(self) -> bool:
        return self.status == "solved"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run; `result` holds the best solution so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
