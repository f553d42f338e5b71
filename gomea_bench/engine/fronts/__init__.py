"""Several objectives: the archive of non-dominated solutions, and evaluations that give a value for each.

Such an objective puts its values in a buffer, and returns a *grade* as its fitness: 0 if the solution is feasible,
below `INFEASIBLE` if not, and −∞ if it has no values. So counting, limits and errors are those of any run.
"""
