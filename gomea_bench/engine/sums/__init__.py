"""Sums of subfunctions in one form, and solving narrow ones exactly."""
