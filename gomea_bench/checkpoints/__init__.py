"""Checkpoints, also called logs: their records, their file, and which run they belong to."""
