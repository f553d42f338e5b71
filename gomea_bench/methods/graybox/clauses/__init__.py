"""Searches for sums whose subfunctions are all clauses."""
