"""Job file, plan, Ray tasks, Parquet."""
