"""`auto`: one optimiser without settings. `policy.py` describes it."""
