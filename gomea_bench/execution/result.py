"""What a run gives back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from gomea_bench.alphabet import as_text
from gomea_bench.engine.jit import Array
from gomea_bench.variables import Variables, value_names

if TYPE_CHECKING:
    import pandas as pd

    from gomea_bench.methods.watching.model import LinkageModel

_VARIABLES_SHOWN = 200


@dataclass(frozen=True)
class Result:
    """What a run has found.

    With several objectives, `front` and `solutions` hold the answer. `fitness` is then NaN, and `solution` is None
    unless no solution was feasible.

    Attributes:
        solution: The best solution: an array, or with `variables` a dict of labels.
        fitness: Its value. Under `noisy`, the mean of fresh measurements.
        evaluations: The calls of the objective, or the answers to questions.
        seconds: The run's time, without compilation.
        status: Why it ended, or "running". docs/your-own.md lists them.
        target: The optimum or target that it aimed at, or None.
        beat_best_known: Whether it passed a best-known value.
        evaluation: "full" or "incremental".
        trace: A row (evaluations, fitness) for each improvement.
        interactions: The sets of variables that cgomea-model learned.
        fallback: Why cgomea-model went on as cgomea-p3.
        seed: The run's seed, also if it was drawn.
        cost: In MAXSAT, the weight of the broken soft clauses.
        broken_hard_clauses: In MAXSAT, their number.
        warning: The run's warnings, one a line.
        explanation: What auto or cgomea-model found, in plain words.
        violation: Of the solution; None without a constraint.
        standard_error: Of the fitness, under `noisy`.
        failures: How many of the evaluations failed.
        proven: Whether it is certain that no solution is better.
        codes: The solution, or the front's solutions, as the number of each variable's value.
        front: A row of values for each non-dominated solution.
        solutions: The front's solutions: an array, or with `variables` a list of dicts.
        thinned: Whether the front passed its bound, and has lost points.
        progress: Rows (found, lost, values) of the front over time. docs/fronts.md has more.
        minimized: The direction of each of several objectives.
        linkage: Of a GOMEA preset, the last linkage model of its largest population or level.
        diagnostics: With `diagnostics=True`, a table of linkage quality, diversity and where evaluations went.
    """

    solution: Any = field(repr=False)
    fitness: float
    evaluations: int
    seconds: float
    status: str
    target: float | None
    beat_best_known: bool
    evaluation: str
    trace: Array = field(repr=False)
    interactions: list[tuple[int, ...]] | None = field(repr=False)
    fallback: str | None
    seed: int = 0
    cost: float | None = field(default=None, repr=False)
    broken_hard_clauses: int | None = field(default=None, repr=False)
    warning: str | None = field(default=None, repr=False)
    explanation: str | None = field(default=None, repr=False)
    violation: float | None = None
    standard_error: float | None = field(default=None, repr=False)
    failures: int = field(default=0, repr=False)
    proven: bool = field(default=False, repr=False)
    codes: Array = field(default_factory=lambda: np.empty(0, np.uint8), repr=False)
    front: Array | None = field(default=None, repr=False)
    solutions: Any = field(default=None, repr=False)
    thinned: bool = field(default=False, repr=False)
    progress: Array | None = field(default=None, repr=False)
    minimized: tuple[bool, ...] = field(default=(), repr=False)
    linkage: "LinkageModel | None" = field(default=None, repr=False)
    diagnostics: "pd.DataFrame | None" = field(default=None, repr=False)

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
        """The result in a few sentences."""
        lines = [
            f"{self.ending} after {self.evaluations:,} evaluations in {self.seconds:.3g} s.",
            self._best_in_words() if self.front is None else self._front_in_words(),
            self.violation and f"This solution is infeasible: its violation is {self.violation:.6g}.",
            self.broken_hard_clauses
            and f"This solution is infeasible; hard clauses broken: {self.broken_hard_clauses}.",
            self.failures and f"{self.failures:,} of the evaluations failed.",
            self.explanation,
        ]
        return "\n".join(str(line) for line in lines if line)

    def _best_in_words(self) -> str:
        if self.standard_error is not None:
            origin = f" ± {self.standard_error:.2g}, the mean of fresh measurements"
        elif not len(self.trace):
            origin = ""
        elif self.trace[-1, 0]:
            origin = f", found at evaluation {self.trace[-1, 0]:,.0f}"
        else:
            origin = ", from the history"
        return f"Best fitness {self.fitness:.10g}{origin}: {solution_in_words(self.solution, self.codes)}"

    def _front_in_words(self) -> str:
        assert self.front is not None
        if not len(self.front) and self.solution is not None:
            return f"The front is empty. The solution of the least violation is {solution_in_words(self.solution)}"
        if not len(self.front):
            return "The front is empty."
        ranges = zip(self.front.min(axis=0), self.front.max(axis=0), self.minimized, strict=True)
        spans = "; ".join(f"{low:.6g} to {high:.6g} ({'minimised' if m else 'maximised'})" for low, high, m in ranges)
        count = f"{len(self.front):,} points" if len(self.front) > 1 else "1 point"
        thinned = ", thinned to its bound" if self.thinned else ""
        return f"A front of {count}{thinned}: {spans}."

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


def solution_in_words(solution: Any, codes: Array | None = None) -> str:
    """A solution for people: its labels, or the start of its codes."""
    if isinstance(solution, dict):
        return str(solution)
    if codes is None or not len(codes):
        codes = np.asarray(solution)
        codes = codes.astype(np.uint8 if codes.max() < 2 else np.int64)
    text = as_text(codes[:_VARIABLES_SHOWN])
    return f"{text}..." if len(codes) > _VARIABLES_SHOWN else text


def _draw_front(axes: Any, front: Array, minimized: tuple[bool, ...]) -> Any:
    """Two objectives as points, and more as a line for each solution."""
    names = [f"objective {i}\n({'minimised' if each else 'maximised'})" for i, each in enumerate(minimized, 1)]
    if len(names) == 2:
        axes.plot(*front.T, "o", ms=4)
        axes.set(xlabel=names[0].replace("\n", " "), ylabel=names[1].replace("\n", " "))
    elif len(front):
        low, high = front.min(axis=0), front.max(axis=0)
        scaled = (front - low) / np.where(high > low, high - low, 1)
        axes.plot(scaled.T, color="C0", alpha=max(0.03, len(front) ** -0.4))  # more lines are fainter
        labels = [f"{name}\n{a:.4g} to {b:.4g}" for name, a, b in zip(names, low, high, strict=True)]
        axes.set_xticks(range(len(names)), labels)
        axes.set_yticks([0, 1], ["lowest", "highest"])
    return axes


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run; `result` holds the best solution so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
