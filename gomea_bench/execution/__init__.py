"""One run from its checked description to its `Result`: compile, search, watch, and report."""
