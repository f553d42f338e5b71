"""Released import paths, whose contents now live in `methods` and `running`."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_HOMES = {
    "optimize": "running.optimize running.request running.shaping running.execution running.result running.options",
    "settings": "methods methods.settings methods.choosing methods.gomea",
    "optimizer": "running.optimizer",
    "result": "running.result",
    "execution": "running.execution",
    "costly": "running.costly",
    "costly.checkpoint": "running.logs.checkpoint",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home in () if name.startswith("__") else _HOMES[self.__name__.removeprefix(f"{__name__}.")].split():
            if hasattr(module := import_module(f"gomea_bench.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


for _old in _HOMES:
    _parent, _, _name = f"{__name__}.{_old}".rpartition(".")
    sys.modules[f"{_parent}.{_name}"] = _module = _Moved(f"{_parent}.{_name}")
    setattr(sys.modules[_parent], _name, _module)
_ALL = ["Interrupted", "Result", "aim", "check_limits", "check_memory", "evaluation_mode", "execute", "optimize"]
vars(sys.modules[f"{__name__}.optimize"])["__all__"] = _ALL
