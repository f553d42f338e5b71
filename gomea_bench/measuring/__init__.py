"""Calls of a user's objective, in this process or in workers. All that a worker imports needs only NumPy."""
