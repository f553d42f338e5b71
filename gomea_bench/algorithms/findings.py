"""What a run has found out about its objective, readable however the run ends."""

from dataclasses import dataclass, field
from itertools import combinations, pairwise

from gomea_bench.engine.learner.model import Model


def terms_of(model: Model) -> list[tuple[int, ...]]:
    used = model.variables[: model.state["n_uses"]]
    variables = (model.features[used, 0] if len(model.features) else used).tolist()
    return [tuple(sorted(variables[a:b])) for a, b in pairwise(model.starts[: model.state["n_terms"] + 1].tolist())]


@dataclass
class Findings:
    model: Model | None = None
    fallback: str | None = None
    notes: dict[str, str] = field(default_factory=dict)  # a sentence a topic
    maker: str | None = None  # the part of `auto` that made the best solution

    def explanation(self) -> str | None:
        made = [f"The best solution came from {self.maker}."] if self.maker else []
        return " ".join([*self.notes.values(), *made]) or None

    def interactions(self) -> list[tuple[int, ...]] | None:
        """The sets of two or more variables found to interact, less those inside another."""
        if self.model is None:
            return None
        terms = {term for term in terms_of(self.model) if len(term) > 1}
        inside: set[tuple[int, ...]] = set()
        for term in sorted(terms, key=len, reverse=True):
            if term not in inside:
                inside.update(subset for k in range(2, len(term)) for subset in combinations(term, k))
        return sorted(terms - inside)
