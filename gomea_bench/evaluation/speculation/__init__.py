"""Between an algorithm and the real evaluations: which solutions are measured, and which values the algorithm gets.

An algorithm asks for one value at a time. These modules find further solutions for workers and batches, and repair
infeasible ones.
"""
