"""Import paths that were released, such as `gomea_bench.algorithms.optimize`.

Their contents have moved. Each path is a stand-in module that looks a name up in the modules that now hold it.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# For each released module, where its names are now. A parent comes before its children.
_HOMES = {
    "optimize": (
        "api.optimize",
        "api.request",
        "api.shaping",
        "execution.execution",
        "execution.result",
        "api.options",
    ),
    "settings": ("methods", "methods.settings", "methods.choosing", "methods.gomea"),
    "optimizer": ("api.optimizer",),
    "result": ("execution.result",),
    "execution": ("execution.execution",),
    "costly": ("evaluation",),
    "costly.checkpoint": ("checkpoints.table",),
}
_ALL_OF_OPTIMIZE = [
    "Interrupted",
    "Result",
    "aim",
    "check_limits",
    "check_memory",
    "evaluation_mode",
    "execute",
    "optimize",
]


class _MovedModule(ModuleType):
    """Imports the new homes only when a name is asked for."""

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("__"):
            for home in _HOMES[self.__name__.removeprefix(f"{__name__}.")]:
                module = import_module(f"gomea_bench.{home}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def _register_moved_modules() -> None:
    for path in _HOMES:
        module = _MovedModule(f"{__name__}.{path}")
        sys.modules[module.__name__] = module
        parent, _, name = module.__name__.rpartition(".")
        setattr(sys.modules[parent], name, module)
    vars(sys.modules[f"{__name__}.optimize"])["__all__"] = _ALL_OF_OPTIMIZE


_register_moved_modules()
