"""What a file format must provide: a way to read it, and a way to recognise it."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.lines import Lines, is_whole


class Claim(IntEnum):
    """Whether a file is in a format, by its content. A damaged file is still claimed, to get the right error."""

    NO = 0
    POSSIBLE = 1
    SURE = 2


def never(_: Lines) -> Claim:
    """The claim of a format that is read only when it is asked for by name."""
    return Claim.NO


class Reader(NamedTuple):
    """A file format.

    Attributes:
        read: Gives the file's problem, or its problems. Their `warnings` are doubts about the format, which are
            dropped when the user names it. What must be said in any case goes to `Lines.warn`.
        claim: Says whether a file is in this format.
        endings: The usual endings of its files. They decide between equal claims.
    """

    read: Callable[[Lines], Problem | list[Problem]]
    claim: Callable[[Lines], Claim] = never
    endings: tuple[str, ...] = ()


def sure_if(condition: object) -> Claim:
    return Claim.SURE if condition else Claim.NO


def possible_if(condition: object) -> Claim:
    return Claim.POSSIBLE if condition else Claim.NO


def has_p_line(lines: Lines, *kinds: str) -> bool:
    """Whether the header is `p KIND ...`, as in the DIMACS formats."""
    start = [word.lower() for word in lines.head[0][:2]] if lines.head else []
    return any(start == ["p", kind] for kind in kinds)


def starts_with(lines: Lines, *widths: int) -> bool:
    """Whether the first rows have these numbers of words, and the very first holds counts."""
    found = tuple(len(row) for row in lines.head[: len(widths)])
    return found == widths and all(map(is_whole, lines.head[0]))
