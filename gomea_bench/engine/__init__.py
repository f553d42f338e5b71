"""The numba kernels."""

# Raise this with any change that alters a seeded run: stored runs of another revision are
# neither reused nor pooled. tests/test_revision.py notices such a change.
REVISION = 1
