"""The stored format, and reading it. Imports neither Ray nor numba."""
