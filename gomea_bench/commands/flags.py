"""A run's options as the flags of a command."""

import inspect
import json
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Optional

from typer import Option

from gomea_bench.api.options import OPTIONS, Options
from gomea_bench.errors import InputError
from gomea_bench.text import read_text

_MOST_TABLE_BYTES = 16 << 20
_DIRECTIONS = Annotated[str | None, Option("--directions", help="One for each of several objectives, like max,min.")]


def with_flags(*left_out: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command a flag for each option of a run, but for those left out. It takes them as **flags."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        parameters += [_flag(name) for name, each in OPTIONS.items() if each.metadata["flag"] and name not in left_out]
        if "minimize" not in left_out:
            parameters.append(
                inspect.Parameter("directions", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_DIRECTIONS)
            )
        vars(command)["__signature__"] = signature.replace(parameters=parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return add


def _flag(name: str) -> inspect.Parameter:
    option = OPTIONS[name]
    kind = option.metadata["flag"]
    spelling = "--minimize/--maximize" if name == "minimize" else f"--{name.replace('_', '-')}"
    annotation: Any = Annotated[Optional[kind], Option(spelling, help=option.metadata["help"])]  # noqa: UP045
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation)


def options_from(flags: dict[str, Any]) -> Options:
    """The options that a command's flags give. Text that names code, a table or a list is read here."""
    from gomea_bench.problems.user.code import UserCode

    constraint = flags.get("constraint") and UserCode.read(flags["constraint"], Path())
    x0 = [_table("--x0", each) if "{" in each else each for each in flags.get("x0") or ()] or None
    variables = flags.get("variables") and _table("--variables", flags["variables"])
    read = {"constraint": constraint, "x0": x0, "choices": _choices(flags.get("choices")), "variables": variables}
    flags = dict(flags)
    if directions := flags.pop("directions", None):
        if flags.get("minimize") is not None:
            raise InputError("give --directions, or --minimize or --maximize for all objectives, but not both")
        read["minimize"] = _minimized(directions)
    return Options(**flags | read)


def _minimized(text: str) -> list[bool]:
    words = text.lower().replace(",", " ").split()
    if not all(re.fullmatch("(min|max)(imi[sz]e)?", word) for word in words):
        raise InputError(f"--directions takes min or max for each objective, like max,min, not {text!r}")
    return [word.startswith("min") for word in words]


def _table(flag: str, given: str) -> dict[str, Any]:
    """JSON or TOML, in place or in a file."""
    text = given if "{" in given or "=" in given else read_text(Path(given).expanduser(), _MOST_TABLE_BYTES)
    try:
        table = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except ValueError as error:
        raise InputError(f'{flag} {given:.80}: {error}. Write JSON like {{"cc": ["gcc", "clang"]}}, or TOML') from None
    return table["variables"] if isinstance(table.get("variables"), dict) else table


def _choices(text: str | None) -> int | list[int] | None:
    if text is None:
        return None
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() and len(word) < 9 for word in words):
        raise InputError(f"--choices takes a number, or one for each variable, like 3,3,5, not {text!r}")
    return int(words[0]) if len(words) == 1 else list(map(int, words))
