"""What a run has found out about its objective, readable however the run ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gomea_bench.methods.watching.monitor import Monitor


@dataclass
class Findings:
    """A method writes here as it goes, since a run ends by an exception and so returns nothing.

    Attributes:
        model: The model of the objective that the method has fitted, if any.
        list_interactions: Gives the sets of variables that interact in that model.
        fallback: Why the method went on as another.
        notes: A sentence for each topic, for the result's explanation.
        maker: The part of the method that made the best solution.
        proven: Whether it is certain that no solution is better.
        monitor: Takes the linkage models and the diagnostics.
    """

    model: Any = None
    list_interactions: Callable[[Any], list[tuple[int, ...]]] | None = None
    fallback: str | None = None
    notes: dict[str, str] = field(default_factory=dict)
    maker: str | None = None
    proven: bool = False
    monitor: Monitor = field(default_factory=Monitor)

    def explanation(self) -> str | None:
        made = [f"The best solution came from {self.maker}."] if self.maker else []
        return " ".join([*self.notes.values(), *made]) or None

    def interactions(self) -> list[tuple[int, ...]] | None:
        return self.list_interactions(self.model) if self.list_interactions else None
