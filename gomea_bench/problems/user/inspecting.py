"""What a user's function consists of: its code, and the data and random generators that it refers to."""

import dis
import pickle
import random
import sysconfig
from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from itertools import islice
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_INSTALLED = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), str(Path(__file__).parents[2]))
_MUTATORS = {"append", "appendleft", "add", "extend", "insert", "update", "pop", "setdefault", "clear", "write"}
_GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_MOST_PARTS, _DEEPEST = 1_000_000, 40


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_own(function: Any) -> bool:
    return isinstance(function, FunctionType) and not function.__code__.co_filename.startswith((*_INSTALLED, "<frozen"))


def _changed_by(function: FunctionType) -> Iterator[str]:
    """Names of state that the function keeps, such as a counter or a memo. That is not its data."""
    for code in _codes(function.__code__):
        steps = list(dis.get_instructions(code))
        for step, following, third in zip(steps, steps[1:], [*steps[2:], steps[-1]], strict=False):
            stored = step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
            indexed = following.opname.startswith("LOAD") and third.opname in ("STORE_SUBSCR", "COPY")
            called = following.opname in ("LOAD_METHOD", "LOAD_ATTR") and following.argval in _MUTATORS
            if isinstance(step.argval, str) and (stored or indexed or called):
                yield step.argval


def _referred_to(function: FunctionType) -> list[Any]:
    code, state = function.__code__, set(_changed_by(function))
    names = dict.fromkeys(name for each in _codes(code) for name in each.co_names)
    found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    modules = [each for each in found.values() if isinstance(each, ModuleType)]
    own = [each for each in modules if not (getattr(each, "__file__", None) or _INSTALLED[0]).startswith(_INSTALLED)]
    inside = [vars(module)[name] for module in own for name in names if name in vars(module)]
    kept = [value for name, value in found.items() if name not in state]
    return [code, function.__defaults__, function.__kwdefaults__, *kept, *inside]


def _inside(value: Any) -> Any:
    """What a value is made of, or None if that is not looked into."""
    kind = type(value)
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, dict):
        return [each for pair in value.items() for each in pair]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.hasobject and value.ndim else None
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_consts
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if _is_own(value):
        return _referred_to(value)
    if isinstance(value, ModuleType | type):
        return None
    if kind.__name__ in ("builtin_function_or_method", "method-wrapper"):
        return value.__name__, value.__self__
    if kind.__module__.startswith("gomea_bench."):
        return [getattr(value, "checksum", None)]
    if kind.__module__.startswith("pandas") and hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    if kind.__module__.startswith("scipy.sparse") and hasattr(value, "tocoo"):
        return (entries := value.tocoo()).row, entries.col, entries.data
    if kind.__module__.startswith("networkx") and hasattr(value, "edges"):
        return list(value.edges(data=True))
    if wrapped := getattr(value, "__dict__", {}).get("__wrapped__"):  # by numba, or a cache
        return [wrapped]
    methods = [each for base in kind.__mro__ for each in vars(base).values() if _is_own(each)]
    if not methods and kind is not SimpleNamespace:
        return None
    state = {name for each in methods if not each.__name__.endswith("init__") for name in _changed_by(each)}
    return [*methods, {name: each for name, each in getattr(value, "__dict__", {}).items() if name not in state}]


def _parts(value: Any, seen: dict[int, Any], depth: int = 0) -> Iterator[Any]:
    if isinstance(value, int | float | str | bytes | None) or (inside := _inside(value)) is None:
        yield value
    elif id(value) not in seen and depth < _DEEPEST:
        if not isinstance(value, tuple):  # whether equal constants are one object is up to the compiler
            seen[id(value)] = value
        yield len(inside)
        for each in inside:
            yield from _parts(each, seen, depth + 1)


def fingerprint(function: Any) -> str:
    """Changes with the code, and with the numbers, arrays and tables that it refers to. Files are not seen."""
    digest = sha256()
    for part in islice(_parts(function, {}), _MOST_PARTS):
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        elif isinstance(part, int | float | complex | str | bytes | range | Path | np.generic | None):
            digest.update(repr(part).encode(errors="replace") + b",")
        else:
            named = isinstance(part, type | FunctionType | ModuleType | np.ufunc)
            digest.update((part if named else type(part)).__name__.encode())
    return digest.hexdigest()[:16]


class Streams:
    """The random generators that a function may draw from. Copies of one, in several processes, repeat each other."""

    def __init__(self, function: Any) -> None:
        found = [each for each in islice(_parts(function, {}), _MOST_PARTS) if isinstance(each, _GENERATORS)]
        self._generators = [np.random, random, *{id(each): each for each in found}.values()]

    def states(self) -> list[bytes]:
        return [sha256(pickle.dumps(_state(each))).digest()[:8] for each in self._generators]

    def used_since(self, before: list[bytes]) -> list[bytes]:
        """The earlier states of those that have been drawn from."""
        return [old for old, new in zip(before, self.states(), strict=True) if old != new]


def _state(generator: Any) -> Any:
    if isinstance(generator, random.SystemRandom):
        return None
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.get_state(legacy=False) if hasattr(generator, "get_state") else generator.getstate()
