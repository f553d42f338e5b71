"""Searches take turns, and the one that last improved the best solution gets most of them.

Work is counted in steps of about a nanosecond, never by the clock, so that a seed gives the same run on any machine.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gomea_bench.engine.jit import Array

_LEAD, _FADES_OVER, _MOST_WORK, _GROWTH = 12.0, 1e8, 1e7, 1.2


class Turn(NamedTuple):
    work: float
    sweeps: float  # its flips over the variables, which count as evaluations
    found: Array | None = None  # a solution that is the search's best so far
    is_proven: bool = False  # that none is better than the search's best


@dataclass
class _Search:
    name: str
    turns: Iterator[Turn]
    share: float
    clock: float = 0.0
    idle: float = 0.0  # its work since it improved the best solution
    spent: float = 0.0


@dataclass
class Team:
    """The searches of one thread."""

    rng: Array
    member: int
    work: int  # for the next turn
    best: Array | None = None  # of all threads
    _searches: list[_Search] = field(default_factory=list)
    _leader: str = ""

    def add(self, name: str, turns: Iterator[Turn], share: float) -> None:
        self._searches.append(_Search(name, turns, share))

    def take_turn(self) -> tuple[str, Turn]:
        search = min(self._searches, key=lambda each: each.clock)
        if (turn := next(search.turns, None)) is None:
            self._searches.remove(search)
            return search.name, Turn(0, 0)
        search.spent, search.idle = search.spent + turn.work, search.idle + turn.work
        if search.name == self._leader:  # its lead fades once it has been idle for most of its time
            share = 1 + _LEAD * min(1, 4 * (1 - search.idle / (search.spent or 1)) + _FADES_OVER / (search.idle or 1))
        else:
            share = 1 / (1 + search.idle / _FADES_OVER) ** 0.5
        search.clock += (turn.work + 1) / (search.share * share)
        self.work = int(min(_MOST_WORK, self.work + (_GROWTH - 1) * turn.work))
        return search.name, turn

    def credit(self, name: str) -> None:
        self._leader = name
        for search in self._searches:
            if search.name == name:
                search.idle, search.clock = 0, min(each.clock for each in self._searches)
