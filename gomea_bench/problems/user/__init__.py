"""Users' code: finding it, carrying it to workers, and calling it as an objective."""
