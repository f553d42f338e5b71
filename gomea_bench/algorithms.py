"""Released import paths, whose contents now live in `methods`, `api`, `execution` and `checkpoints`."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_HOMES = {
    "optimize": "api.optimize api.request api.shaping execution.execution execution.result api.options",
    "settings": "methods methods.settings methods.choosing methods.gomea",
    "optimizer": "api.optimizer",
    "result": "execution.result",
    "execution": "execution.execution",
    "costly": "evaluation",
    "costly.checkpoint": "checkpoints.table",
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
