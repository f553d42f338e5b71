"""Optimise a sum of known subfunctions: the preset `graybox`, and the solver of learned models."""
