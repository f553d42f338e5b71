"""The numba kernels."""

# Stored runs of another revision are neither reused nor pooled. A change that alters seeded runs raises REVISION
# if it reaches every method, or else the own count of each that it reaches. tests/test_revision.py notices it.
REVISION = 1
OWN_REVISIONS: dict[str, int] = {"model": 2, "auto": 2}


def revision(method: str) -> int:
    return REVISION + OWN_REVISIONS.get(method, 0)
