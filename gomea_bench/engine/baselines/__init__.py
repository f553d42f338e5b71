"""The kernels of the standard baselines, as Doerr et al. describe them for IOHprofiler. Each runs until stopped."""
