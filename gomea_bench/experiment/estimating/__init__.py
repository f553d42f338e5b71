"""Predict what a job costs. `model.py` and `remaining.py` import neither Ray nor numba."""
