"""Learn an objective as a polynomial in "bit i differs from a base point", from its values alone.

On symbols, the polynomial's variables are *features*: "variable i has this other value". A point has at most one
feature of a variable.

A *point* is a set of flipped variables, and its *residual* is the real fitness less the model's. The
coefficient of a set is its residual once all its subsets are in the model (inclusion-exclusion).
"""
