"""Forwards to `api/`, `execution/` and `evaluation/`, until all importers have moved."""
