"""The evaluations of one run: its limits, cache, constraint, failures, noise, checkpoint and workers.

`Evaluations` owns them all. The algorithm runs unchanged, and gets each value from it through `speculation/`. A run
with none of these options needs only `limits.py`, and its kernels call the objective directly.
"""
