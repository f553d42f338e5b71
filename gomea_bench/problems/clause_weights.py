"""From the fitness of a MAXSAT solution to its cost."""

from fractions import Fraction
from typing import NamedTuple


class ClauseWeights(NamedTuple):
    """What it takes to split the weight that a solution misses into soft and hard clauses.

    Attributes:
        total: The weight of all clauses, soft and hard.
        hard: The weight of one hard clause, which is 1 more than that of all soft ones together.
        decimals: The decimals of a cost. Any further digits of a fitness are floating-point noise.
    """

    total: float
    hard: float
    decimals: int = 0

    def lost(self, fitness: float) -> tuple[float, int]:
        """The cost, which is the weight of the broken soft clauses, and the number of broken hard ones."""
        # Fractions, because floats near 2⁵³ would round these steps.
        missed = Fraction(self.total) - Fraction(float(fitness))
        # The half keeps noise from hiding a hard clause. The soft ones together stay a whole unit below it.
        broken_hard_clauses, cost = divmod(missed + Fraction(1, 2), Fraction(self.hard))
        return float(round(cost - Fraction(1, 2), self.decimals)), broken_hard_clauses
