"""Forwards to the tests that have moved, until their importers have too."""
