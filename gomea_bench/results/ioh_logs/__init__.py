"""Reading IOHprofiler's logs. Each module builds on those before it.

- `files`: the files of a folder or a zip.
- `layouts`: what the `.json` or `.info` files state about each run.
- `data`: the values in the `.dat` files, checked against those statements.
- `problems`: which of our problems a logged function is.
- `runs`: the table of runs.
"""
