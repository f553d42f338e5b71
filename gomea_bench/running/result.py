"""What a run gives back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from gomea_bench.alphabet import as_text
from gomea_bench.engine.jit import Array
from gomea_bench.variables import Variables, value_names

if TYPE_CHECKING:
    import pandas as pd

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
    # With several objectives, these hold the answer. `fitness` is then NaN, and `solution` None if any was feasible.
    front: Array | None = field(default=None, repr=False)  # a row of values for each non-dominated solution
    solutions: Any = field(default=None, repr=False)  # an array, or with `variables` a list of dicts
    thinned: bool = field(default=False, repr=False)  # whether the front passed its bound, and has lost points
    progress: Array | None = field(default=None, repr=False)  # rows (found, lost, values); docs/fronts.md has more
    minimized: tuple[bool, ...] = field(default=(), repr=False)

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
        codes = self.codes if len(self.codes) or self.front is not None else self.solution
        bits = as_text(codes[:_BITS_SHOWN].ravel()) + "..." * (len(codes) > _BITS_SHOWN)
        bits = str(self.solution) if isinstance(self.solution, dict) else bits
        found = f", found at evaluation {self.trace[-1, 0]:,.0f}" if len(self.trace) else ""
        found = ", from the history" if len(self.trace) and not self.trace[-1, 0] else found
        if self.standard_error is not None:
            found = f" ± {self.standard_error:.2g}, the mean of fresh measurements"
        lines = [
            f"{self.ending} after {self.evaluations:,} evaluations in {self.seconds:.3g} s.",
            f"Best fitness {self.fitness:.10g}{found}: {bits}" if self.front is None else self._front_in_words(),
            self.violation and f"This solution is infeasible: its violation is {self.violation:.6g}.",
            self.broken_hard_clauses
            and f"This solution is infeasible; hard clauses broken: {self.broken_hard_clauses}.",
            self.failures and f"{self.failures:,} of the evaluations failed.",
            self.explanation,
        ]
        return "\n".join(str(line) for line in lines if line)

    def _front_in_words(self) -> str:
        assert self.front is not None
        if not len(self.front):
            return "The front is empty." + " `solution` has the least violation." * bool(self.violation)
        ranges = zip(self.front.min(axis=0), self.front.max(axis=0), self.minimized, strict=True)
        spans = "; ".join(f"{low:.6g} to {high:.6g} ({'minimised' if m else 'maximised'})" for low, high, m in ranges)
        count = f"{len(self.front):,} point{'s' * (len(self.front) > 1)}"
        return f"A front of {count}{', thinned to its bound' * self.thinned}: {spans}."

    def table(self) -> "pd.DataFrame":
        """A row for each point of the front, or one for the best solution. It serves as `history`."""
        import pandas as pd

        values = np.array([[self.fitness]]) if self.front is None else self.front
        solutions = [self.solution] if self.front is None else self.solutions
        columns = dict(zip(value_names(values.shape[1]), values.T, strict=True))
        if len(solutions) and isinstance(solutions[0], dict):
            seen = Variables({name: [x[name] for x in solutions] for name in solutions[0]})
            return pd.DataFrame(columns | seen.columns(solutions))
        return pd.DataFrame(columns | {"solution": list(map(as_text, np.atleast_2d(self.codes)[: len(values)]))})

    def __str__(self) -> str:
        return self.summary()

    def plot(self, axes: Any = None) -> Any:
        """Draw the best fitness against evaluations, or the front, on matplotlib axes or new ones. Returns the axes."""
        from matplotlib import pyplot  # slow to import

        axes = axes or pyplot.figure(layout="constrained").add_subplot()
        if self.front is not None:
            return _draw_front(axes, self.front, self.minimized)
        if len(self.trace):
            counts, values = self.trace.T
            axes.step([*counts.clip(1), self.evaluations], [*values, values[-1]], where="post")
        if self.target is not None:
            axes.axhline(self.target, color="0.5", ls=":")
        axes.set(xscale="log", xlabel="evaluations", ylabel="best fitness")
        return axes


def _draw_front(axes: Any, front: Array, minimized: tuple[bool, ...]) -> Any:
    """Two objectives as points, and more as a line for each solution."""
    names = [f"objective {i}\n({'minimised' if each else 'maximised'})" for i, each in enumerate(minimized, 1)]
    if len(names) == 2:
        axes.plot(*front.T, "o", ms=4)
        axes.set(xlabel=names[0].replace("\n", " "), ylabel=names[1].replace("\n", " "))
    elif len(front):
        low, high = front.min(axis=0), front.max(axis=0)
        axes.plot(
            ((front - low) / np.where(high > low, high - low, 1)).T, color="C0", alpha=max(0.03, len(front) ** -0.4)
        )
        axes.set_xticks(
            range(len(names)), [f"{n}\n{a:.4g} to {b:.4g}" for n, a, b in zip(names, low, high, strict=True)]
        )
        axes.set_yticks([0, 1], ["lowest", "highest"])
    return axes


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run; `result` holds the best solution so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
