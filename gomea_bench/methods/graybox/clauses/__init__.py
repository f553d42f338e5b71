"""Searches for sums whose subfunctions are all clauses. A clause that no literal satisfies is called *broken*.

The kernels index with unsigned integers where they can, which spares numba a test for negative indices.
"""
