"""Matplotlib figures of the tables that `statistics` computes."""
