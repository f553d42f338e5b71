"""The one object to which a run reports its linkage models, and on what it spends its evaluations."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from gomea_bench.methods.watching.diagnostics import Diagnostics
from gomea_bench.problems.structure import structure_of

if TYPE_CHECKING:
    import pandas as pd

    from gomea_bench.methods.watching.model import LinkageModel


class Monitor:
    """Passes each model on to the user's observer and to the diagnostics, and keeps one for the result.

    Args:
        problem: The problem. Its structure is used to score and to draw models, and never reaches the algorithm.
        observe: The user's function that gets each model.
        diagnostics: Whether to record diagnostics.
        count_evaluations: Gives the calls of the objective so far. Behind a cache, the algorithm's own count is higher.

    Attributes:
        diagnostics: The record, or None if none is kept.
    """

    def __init__(
        self,
        problem: Any = None,
        observe: "Callable[[LinkageModel], object] | None" = None,
        diagnostics: bool = False,
        count_evaluations: Callable[[], int] = lambda: 0,
    ) -> None:
        self._find_structure = None if problem is None else partial(structure_of, problem)
        self._observe = observe
        self._count_evaluations = count_evaluations
        self._largest: LinkageModel | None = None
        self.diagnostics = Diagnostics(count_evaluations, self._find_structure) if diagnostics else None

    @property
    def is_on(self) -> bool:
        """Whether the user has asked to see anything."""
        return self.sees_every_model or self.diagnostics is not None

    @property
    def sees_every_model(self) -> bool:
        return self._observe is not None

    def start_step(self) -> None:
        """Call before each generation, or each iteration of a pyramid."""
        if self.diagnostics:
            self.diagnostics.start_step()

    def spend_on(self, phase: str) -> None:
        """Count the evaluations from now on towards a phase, such as "climbing"."""
        if self.diagnostics:
            self.diagnostics.spending.switch_to(phase)

    def report(self, model: "LinkageModel") -> None:
        """Call after each linkage model is learned."""
        model.evaluations = self._count_evaluations()
        self.keep(model)
        if self.diagnostics:
            self.diagnostics.add_model(model)
        if self._observe is not None:
            self._observe(model)

    def keep(self, model: "LinkageModel") -> None:
        """Offer a model for the result. Of two levels of one size, the lower counts as the larger."""
        model.find_structure = self._find_structure
        largest = self._largest
        if largest is None or (model.population, -model.level) >= (largest.population, -largest.level):
            self._largest = model

    def last_model(self) -> "LinkageModel | None":
        """The last model of the largest population or level, or None if none was learned."""
        return self._largest and self._largest.compacted()

    def table(self) -> "pd.DataFrame | None":
        """The diagnostics, with a last row for the run as it is now; None if they are off."""
        return self.diagnostics.table(self._largest) if self.diagnostics else None
