"""Keep the released constructor of `Problem` working, which took the options of a run as arguments of its own."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from typing import Any, TypeVar

from gomea_bench.problems.run_options import RunOptions

_POSITIONS = (
    *("name", "objective", "optimum", "optimum_status", "instance", "rounding", "best_known", "minimize", "scramble"),
    *("format", "warnings", "refuted_beyond", "constraint", "starts", "bound", "clause_weights", "variables", "noisy"),
    *("dtype", "labels", "history", "skip_infeasible", "skip_failures", "timeout", "minimized", "front"),
)
_RUN_OPTIONS = frozenset(each.name for each in fields(RunOptions))
_Class = TypeVar("_Class", bound=type)


def with_released_arguments(cls: _Class) -> _Class:
    """Let the class take any released field by position, and each field of `RunOptions` by keyword."""
    initialise: Callable[..., None] = vars(cls)["__init__"]

    @wraps(initialise)
    def __init__(self: Any, *arguments: Any, **keywords: Any) -> None:
        by_position = dict(zip(_POSITIONS, arguments, strict=False))
        if len(arguments) > len(_POSITIONS) or by_position.keys() & keywords.keys():
            raise TypeError(f"{cls.__name__}() got too many arguments, or one of them twice")
        keywords |= by_position
        if changes := {name: keywords.pop(name) for name in _RUN_OPTIONS & keywords.keys()}:
            keywords["options"] = replace(keywords.get("options", RunOptions()), **changes)
        initialise(self, **keywords)

    cls.__init__ = __init__  # type: ignore[misc]
    return cls
