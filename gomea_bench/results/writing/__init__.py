"""The pieces of `store.Store`: holding a folder, its files of runs, and the spool in front of a bucket."""
