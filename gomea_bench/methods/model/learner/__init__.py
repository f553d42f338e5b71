"""Learn an objective, from its values alone, as a polynomial in the variables "bit i differs from a base solution".

On symbols, the polynomial's variables are *features*: "variable i has this other value". A solution has at most one
feature of each variable.

A *point* is a set of flipped variables, and its *residual* is the real fitness minus the model's prediction. The
coefficient of a set is its residual once all its subsets are in the model (inclusion-exclusion). A *core* is a small
mispredicted set, which is found by bisecting a mispredicted point.
"""
