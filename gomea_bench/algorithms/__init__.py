"""Settings, presets, and the population schemes in plain Python."""
