"""The stored format, writing it and reading it. Imports neither Ray nor numba."""
