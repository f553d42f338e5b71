"""Forwards to `evaluation/`, until all importers have moved."""
