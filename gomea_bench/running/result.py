"""What a run gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gomea_bench.alphabet import as_text
from gomea_bench.engine.jit import Array

_BITS_SHOWN = 200


@dataclass(frozen=True)
class Result:
    solution: Any = field(repr=False)  # an array, or with `variables` a dict of labels
    fitness: float
    evaluations: int
    seconds: float
    status: str  # docs/your-own.md lists them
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
    violation: float | None = None  # None without a constraint
    standard_error: float | None = field(default=None, repr=False)  # of the fitness, under `noisy`
    failures: int = field(default=0, repr=False)  # among the evaluations, under on_failure="skip"
    proven: bool = field(default=False, repr=False)  # that no solution is better
    codes: Array = field(default_factory=lambda: np.empty(0, np.uint8), repr=False)  # the solution, whatever its dtype

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    @property
    def feasible(self) -> bool:
        return not self.violation and not self.broken_hard_clauses

    @property
    def ending(self) -> str:
        """The status in words."""
        if self.status == "converged":
            return "Proven optimal" if self.proven else "Finished by itself"
        return self.status.replace("_", " ").capitalize()

    def summary(self) -> str:
        codes = self.codes if len(self.codes) else self.solution
        bits = as_text(codes[:_BITS_SHOWN]) + "..." * (len(codes) > _BITS_SHOWN)
        bits = str(self.solution) if isinstance(self.solution, dict) else bits
        found = f", found at evaluation {self.trace[-1, 0]:,.0f}" if len(self.trace) else ""
        found = ", from the history" if len(self.trace) and not self.trace[-1, 0] else found
        if self.standard_error is not None:
            found = f" ± {self.standard_error:.2g}, the mean of fresh measurements"
        lines = [
            f"{self.ending} after {self.evaluations:,} evaluations in {self.seconds:.3g} s.",
            f"Best fitness {self.fitness:.10g}{found}: {bits}",
            self.violation and f"This solution is infeasible: its violation is {self.violation:.6g}.",
            self.broken_hard_clauses
            and f"This solution is infeasible; hard clauses broken: {self.broken_hard_clauses}.",
            self.failures and f"{self.failures:,} of the evaluations failed.",
            self.explanation,
        ]
        return "\n".join(str(line) for line in lines if line)

    def __str__(self) -> str:
        return self.summary()

    def plot(self, axes: Any = None) -> Any:
        """Draw the best fitness against evaluations, on matplotlib axes or new ones. Returns the axes."""
        from matplotlib import pyplot  # slow to import

        axes = axes or pyplot.figure(layout="constrained").add_subplot()
        if len(self.trace):
            counts, values = self.trace.T
            axes.step([*counts.clip(1), self.evaluations], [*values, values[-1]], where="post")
        if self.target is not None:
            axes.axhline(self.target, color="0.5", ls=":")
        axes.set(xscale="log", xlabel="evaluations", ylabel="best fitness")
        return axes


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run; `result` holds the best solution so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
