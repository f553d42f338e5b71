"""The counts of evaluations at which a run with several objectives puts its front on record."""

MARKS = tuple(step * 10**power for power in range(18) for step in (1, 2, 3, 5))
MAX_OBJECTIVES = 8
