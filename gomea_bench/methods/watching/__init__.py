"""Seeing inside a run: `observe`, `diagnostics` and `result.linkage`. Nothing here changes a run's course."""
