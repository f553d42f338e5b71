"""A run's options as the flags of a command."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Optional

from typer import Option

from gomea_bench.errors import InputError
from gomea_bench.running.options import OPTIONS, Options


def with_flags(*left_out: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The command takes them as **flags."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        for name, each in OPTIONS.items():
            if (kind := each.metadata["flag"]) and name not in left_out:
                spelt = "--minimize/--maximize" if name == "minimize" else f"--{name.replace('_', '-')}"
                annotation: Any = Annotated[Optional[kind], Option(spelt, help=each.metadata["help"])]  # noqa: UP045
                parameters.append(
                    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=annotation)
                )
        vars(command)["__signature__"] = signature.replace(parameters=parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return add


def options_from(flags: dict[str, Any]) -> Options:
    from gomea_bench.problems.user.code import UserCode

    constraint = flags.get("constraint") and UserCode.read(flags["constraint"], Path())
    read = {"constraint": constraint, "x0": flags.get("x0") or None, "choices": _choices(flags.get("choices"))}
    return Options(**flags | read)


def _choices(text: str | None) -> int | list[int] | None:
    if text is None:
        return None
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() and len(word) < 9 for word in words):
        raise InputError(f"--choices takes a number, or one for each variable, like 3,3,5, not {text!r}")
    return int(words[0]) if len(words) == 1 else list(map(int, words))
