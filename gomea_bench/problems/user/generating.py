"""Problem instances from a user's generator, `make(size, instance)`.

What it makes is often a closure, which cannot be sent to a worker. So a worker gets the generator, and calls it again.
"""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any, NamedTuple

from gomea_bench.errors import InputError
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.inspecting import fingerprint

_INSTANCES_KEPT = 8


class Generated(NamedTuple):
    """What a generator made: a problem or an objective, and its target if it gave one."""

    objective: Any
    target: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class GeneratedCode(UserCode):
    """One instance from a generator. It stands wherever a function from a user's file can."""

    generator: UserCode = field(repr=False)
    size: int
    instance: int

    @property
    def checksum(self) -> str:
        return f"{self.generator.checksum}-instance-{self.instance}"

    def load(self) -> Callable[..., Any]:
        return self.generated().objective

    def generated(self) -> Generated:
        return _generate_once(self.generator, self.size, self.instance)

    def __reduce__(self) -> tuple[Any, ...]:
        # The generator is then pickled as itself, and so crosses the network once for all of its instances.
        return instance_of, (self.generator, self.size, self.instance)


def instance_of(generator: UserCode, size: int, instance: int) -> GeneratedCode:
    """The code for what `generator(size, instance)` makes. The generator is not called yet."""
    own = {each.name: getattr(generator, each.name) for each in fields(UserCode)}
    return GeneratedCode(**own, generator=generator, size=size, instance=instance)


def generate(generator: UserCode, size: int, instance: int) -> Generated:
    """Call the generator afresh. An exception in it becomes an `InputError` that names the call and the line."""
    call = f"{generator.function}({size}, {instance})"
    try:
        made = generator.at_home(generator.load())(size, instance)
    except Exception as error:
        frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename.endswith(generator.file)]
        where = f"{generator.file}, line {frames[-1].lineno}" if frames else generator.file
        raise InputError(f"{where}: the generator's call {call} raised {type(error).__name__}: {error}") from None
    is_pair = isinstance(made, tuple) and len(made) == 2
    generated = Generated(*made) if is_pair else Generated(objective=made, target=None)
    if generated.objective is None or isinstance(generated.objective, tuple | str | int | float):
        raise InputError(
            f"{generator.file}: {call} returned {made!r:.60}. A generator returns a problem or an objective, "
            "or a pair of that and its target"
        )
    return generated


def check_is_repeatable(generator: UserCode, size: int, instance: int) -> None:
    """Refuse a generator that makes something else each time: algorithms would be compared on different problems."""
    first = _generate_once(generator, size, instance)
    again = generate(generator, size, instance)
    if fingerprint(tuple(first)) != fingerprint(tuple(again)):
        raise InputError(
            f"{generator.file}: two calls of {generator.function}({size}, {instance}) made different problems. "
            "Seed its random numbers from its arguments, like rng = np.random.default_rng([size, instance])"
        )


_generate_once = lru_cache(_INSTANCES_KEPT)(generate)
