"""Find the best variants of a grid without running all of it. docs/racing.md describes the method."""
