"""An algorithm's settings, and the rules for their values."""

import inspect
import json
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.user.code import UserCode, names_code

MAX_POPULATION = 10**7
Rule = Callable[[str, Any], Any]  # from a key and a value to the checked value

# The parts of GOMEA that a user can replace, and the arguments with which each is called.
PART_ARGUMENTS = {
    "linkage": ("solutions", "fitness", "objective", "rng"),
    "similarity": ("solutions", "fitness", "objective", "rng"),
    "mixing": ("x", "fx", "subsets", "donors", "objective", "rng"),
    "hill_climber": ("x", "fx", "objective", "rng"),
}


@dataclass(frozen=True)
class UserPart:
    """A user's function or class, as the value of a setting.

    Attributes:
        setting: The part that it replaces, such as "linkage".
        code: The function or class itself, or the file that defines it.
    """

    setting: str
    code: Callable[..., Any] | UserCode

    @property
    def name(self) -> str:
        if isinstance(self.code, UserCode):
            return self.code.function
        function = getattr(self.code, "func", self.code)  # a `functools.partial` has no name of its own
        return getattr(function, "__name__", type(function).__name__)

    @property
    def identity(self) -> str:
        """What stands for it in stored results. For a file, any edit changes it."""
        return f"{self.name}:{self.code.checksum if isinstance(self.code, UserCode) else 'python'}"

    def load(self) -> Callable[..., Any]:
        """The function or class."""
        return self.code.load() if isinstance(self.code, UserCode) else self.code

    def signature(self) -> inspect.Signature | None:
        """Of the function, or of calling an instance of the class. None if Python cannot tell."""
        definition = self.load()
        try:
            if not inspect.isclass(definition):
                return inspect.signature(definition)
            with_self = inspect.signature(definition.__call__)
        except ValueError:
            return None
        if not inspect.isfunction(inspect.getattr_static(definition, "__call__")):
            return with_self  # a static method or a class method
        return with_self.replace(parameters=list(with_self.parameters.values())[1:])

    @property
    def takes_dependencies(self) -> bool:
        """Whether it is a mixing operator that asks for CGOM's dependencies."""
        signature = self.signature()
        return self.setting == "mixing" and signature is not None and "dependencies" in signature.parameters

    def __str__(self) -> str:
        return f"the {self.setting} function {self.name}"


@dataclass(frozen=True)
class Settings:
    """All that defines an algorithm. A setting that does not apply, or is at its neutral value, is None.

    Attributes:
        method: The name of the method's record.
        scheme: How populations are managed: "single", "ims", "p3" or "p3mi".
        population: The number of solutions, for methods that have a fixed one.
        hill_climber: What improves each new solution: a name, or a user's part.
        donor_search: Whether GOM draws only among the donors that would change the solution.
        similarity: What the tree and CGOM's dependencies are learned from: "mi", "nmi", "true", or a user's part.
        filtered: Whether the tree drops the children of a merge at full similarity.
        order: The order in which subsets are mixed: "random" or "ascending".
        forced_improvement: Whether a solution that has stalled is mixed with the elitist.
        tournament: Whether the model is learned from tournament winners.
        threshold: CGOM's λ. None is plain GOM.
        growth: How the batches of "p3mi" grow: "quadratic" or "linear".
        max_generations: After so many, a population ends.
        max_order: The most variables in an interaction that `cgomea-model` learns.
        cache: True if no solution is evaluated twice. Never False, so that a run without a cache keeps its id.
        options: As JSON, the settings that have no field here, and so no column of their own.
        function: A user's whole algorithm.
        linkage: The linkage model: "univariate", "random-tree", "true", or a user's part. None is the linkage tree.
        mixing: A user's mixing operator. None is GOM, or CGOM if there is a threshold.
        relearn: The share by which a pyramid's level must grow before its model is learned again.
    """

    method: str
    scheme: str | None = None
    population: int | None = None
    hill_climber: str | UserPart | None = None
    donor_search: bool | None = None
    similarity: str | UserPart | None = None
    filtered: bool | None = None
    order: str | None = None
    forced_improvement: bool | None = None
    tournament: bool | None = None
    threshold: float | None = None
    growth: str | None = None
    max_generations: int | None = None
    max_order: int | None = None
    cache: bool | None = None
    options: str | None = None
    function: Callable[..., Any] | UserCode | None = field(default=None, repr=False)
    _: KW_ONLY  # released programs may pass the fields above by position
    linkage: str | UserPart | None = None
    mixing: UserPart | None = None
    relearn: float | None = None

    def columns(self) -> dict[str, Any]:
        """Each setting as a plain value, for stored results."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= {part.setting: part.identity for part in self.user_parts}
        code = self.function
        values["function"] = f"{code.function}:{code.checksum}" if isinstance(code, UserCode) else None
        return values

    def content(self) -> dict[str, Any]:
        """Only the settings that apply, so that adding a setting to the product changes no id."""
        return {key: value for key, value in self.columns().items() if value is not None}

    @property
    def own(self) -> dict[str, Any]:
        """The settings in `options`."""
        return json.loads(self.options or "{}")

    @property
    def user_parts(self) -> list[UserPart]:
        values = (getattr(self, setting) for setting in PART_ARGUMENTS)
        return [value for value in values if isinstance(value, UserPart)]

    @property
    def user_code(self) -> list[Callable[..., Any] | UserCode]:
        """A user's algorithm or parts, if it has any."""
        return [part.code for part in self.user_parts] if self.function is None else [self.function]

    @property
    def uses_structure(self) -> bool:
        """Whether the run is told the problem's true structure, and so is a gray-box run."""
        return "true" in (self.linkage, self.similarity)

    def changed(self, values: dict[str, Any]) -> "Settings":
        """A copy with other values. Those that have no field go into `options`."""
        own = self.own | {key: value for key, value in values.items() if key not in vars(self)}
        common = {key: value for key, value in values.items() if key in vars(self)}
        return replace(self, **common, options=json.dumps(own, sort_keys=True) if own else None)


def checked(rule: Rule, key: str, value: Any) -> Any:
    """Apply a rule to a value as a user gave it: in any case, or as a NumPy scalar."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        value = value.strip() if names_code(value.strip()) else value.strip().lower()
    return rule(key, value)


def flag(key: str, value: Any) -> bool:
    """The rule for true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def one_of(*choices: str) -> Rule:
    """The rule for one of some names. None and False stand for "none", and True for "true"."""

    def rule(key: str, value: Any) -> str:
        if "none" in choices and (value is None or value is False):
            return "none"
        if "true" in choices and value is True:
            return "true"
        if callable(value) or isinstance(value, UserCode):
            raise InputError(f"this algorithm takes no function as its {key}. Choose from: {', '.join(choices)}")
        if not isinstance(value, str) or value not in choices:
            raise InputError(unknown(key, str(value), choices))
        return value

    return rule


def between(least: int, most: int, optional: bool = False) -> Rule:
    """The rule for a whole number in a range, or if it is optional for None."""
    return lambda key, value: None if value is None and optional else whole_number(key, value, least, most)


def part_or_one_of(*choices: str, default: str | None = None) -> Rule:
    """The rule for a part of GOMEA: a function, a class, "file.py:name", or the name of a built-in one.

    Args:
        choices: The names of the built-in parts.
        default: The choice that is stored as None, so that naming it changes no run's id.
    """

    def rule(key: str, value: Any) -> str | UserPart | None:
        if isinstance(value, str) and names_code(value):
            value = UserCode.read(value, Path())
        if callable(value) or isinstance(value, UserCode):
            return _with_signature_checked(UserPart(key, value))
        if default is not None and value is None:
            return None
        try:
            name = one_of(*choices)(key, value)
        except InputError as error:
            raise InputError(f'{error}; or give a function, which in a job is written "my_file.py:name"') from None
        return None if name == default else name

    return rule


def _with_signature_checked(part: UserPart) -> UserPart:
    arguments = PART_ARGUMENTS[part.setting]
    wanted = f"{part.name}({', '.join(arguments)})"
    definition = part.load()
    if inspect.isclass(definition):
        if not any("__call__" in vars(base) for base in definition.__mro__):
            raise InputError(f"the {part.setting} class {part.name} needs a __call__(self, {', '.join(arguments)})")
        try:
            inspect.signature(definition).bind()
        except TypeError as error:
            raise InputError(f"the {part.setting} class {part.name} is made without arguments: {error}") from None
    keywords = {"dependencies": None} if part.takes_dependencies else {}
    try:
        if signature := part.signature():
            signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"{part} cannot be called as {wanted}: {error}") from None
    return part


POPULATION = between(2, MAX_POPULATION, optional=True)
