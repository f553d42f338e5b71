"""Kernels for an objective whose subfunctions are known, or have been learned."""
