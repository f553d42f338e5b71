"""From the fitness of a MAXSAT solution to its cost."""

from typing import NamedTuple


class ClauseWeights(NamedTuple):
    total: float
    hard: float  # of one hard clause: more than all soft ones together

    def lost(self, fitness: float) -> tuple[float, int]:
        """The cost, which is the weight of the broken soft clauses, and the number of broken hard ones."""
        broken = int((self.total - fitness + 0.5) // self.hard)
        cost = self.total - fitness - broken * self.hard
        return round(cost, max(0, 13 - len(f"{self.total:.0f}"))) + 0.0, broken  # less the subtraction's rounding
