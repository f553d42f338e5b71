"""Read IOHprofiler's logs: files → layouts → data → problems → runs."""
