"""Generated instances, the solvers that find their optima, and the manifests that record both."""

from gomea_bench.problems.catalogue.manifests import INSTANCES, build, entries, make_entry, regenerate, user_folder

__all__ = ["INSTANCES", "build", "entries", "make_entry", "regenerate", "user_folder"]
