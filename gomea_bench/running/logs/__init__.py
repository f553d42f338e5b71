"""Checkpoints: their format, their file, and which run they belong to."""
