"""Learn an objective as a polynomial in "bit i differs from a base point", from its values alone.

A *point* is a set of flipped variables, and its *residual* is the real fitness less the model's. The
coefficient of a set is its residual once all its subsets are in the model (inclusion-exclusion).
"""
