"""Forwards to `checkpoints/`, until all importers have moved."""
