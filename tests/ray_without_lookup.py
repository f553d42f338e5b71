"""The `ray` command, able to join a head while RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER is 0.

The 0 keeps every Ray process from looking up an outside address. `ray start --address` takes it to mean
Windows or macOS and stops, so the command line alone is told otherwise.
"""

from types import SimpleNamespace

from ray.scripts import scripts

assert not scripts.ray_constants.ENABLE_RAY_CLUSTER
scripts.ray_constants = SimpleNamespace(**vars(scripts.ray_constants) | {"ENABLE_RAY_CLUSTER": True})
scripts.main()
