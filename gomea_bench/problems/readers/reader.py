"""What a format must provide."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.lines import Lines, is_whole


class Claim(IntEnum):
    """Whether a file is a format's own, by its content. A damaged file is still claimed, to get the right error."""

    NO = 0
    POSSIBLE = 1
    SURE = 2


class Reader(NamedTuple):
    read: Callable[[Lines], Problem | list[Problem]]
    claim: Callable[[Lines], Claim]
    endings: tuple[str, ...] = ()


def sure_if(condition: object) -> Claim:
    return Claim.SURE if condition else Claim.NO


def p_line(*kinds: str) -> Callable[[Lines], Claim]:
    """The claim of a format whose header is `p KIND ...`."""
    return lambda lines: sure_if(lines.head and [w.lower() for w in lines.head[0][:2]] in [["p", k] for k in kinds])


def starts_with(lines: Lines, *widths: int) -> bool:
    """Whether the first rows have these numbers of words, and the very first holds counts."""
    return [*map(len, lines.head[: len(widths)])] == [*widths] and all(map(is_whole, lines.head[0]))
