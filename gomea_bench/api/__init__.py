"""`optimize` and `Optimizer`: their options, and the checks that turn a user's arguments into a run's description."""
