"""What a run has found out about its objective, readable however the run ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Findings:
    model: Any = None
    list_interactions: Callable[[Any], list[tuple[int, ...]]] | None = None  # of the model
    fallback: str | None = None
    notes: dict[str, str] = field(default_factory=dict)  # a sentence a topic
    maker: str | None = None  # the part that made the best solution
    proven: bool = False  # that no solution is better

    def explanation(self) -> str | None:
        made = [f"The best solution came from {self.maker}."] if self.maker else []
        return " ".join([*self.notes.values(), *made]) or None

    def interactions(self) -> list[tuple[int, ...]] | None:
        return self.list_interactions(self.model) if self.list_interactions else None
