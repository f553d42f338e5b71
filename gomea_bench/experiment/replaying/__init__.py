"""Keep a job and its files in the result folder (`keeping`), and repeat a run from them (`restoring`, `repeating`)."""
