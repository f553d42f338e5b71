"""Searches for sums whose subfunctions have at most two variables."""
