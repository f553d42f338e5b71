"""`auto` for several objectives. `search.py` describes it."""
