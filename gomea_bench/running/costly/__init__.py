"""Objectives that cost seconds: a cache, a checkpoint, several workers, constraints, and ask and tell.

The algorithm runs unchanged, and asks a `Gate` for each value. The `Ledger` behind it counts the real calls, and has
the run's limits and its best solution. With none of these options, a run has no gate.
"""
