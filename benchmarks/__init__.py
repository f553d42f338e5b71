"""Measurements against targets. Run each as `python benchmarks/NAME.py`; it exits with 1 on a miss."""
