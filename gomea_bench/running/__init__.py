"""How one run is made: `optimize`, `Optimizer`, their options and results, checkpoints, workers and warm-up."""
