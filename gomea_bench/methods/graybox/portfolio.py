"""The searches of one thread. They take turns, and the one that last improved the best solution gets most of them.

*Work* is counted in steps of about a nanosecond, never by the clock, so that a seed gives the same run on any machine.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gomea_bench.engine.jit import Array
from gomea_bench.methods.scheduling import Scheduler

_LEADER_BONUS = 12.0  # the share of the search that improved last grows by up to this many times itself
_BONUS_SLOPE = 4  # the bonus starts to fade when less than 1 / this of its work came before its last gain
_PATIENCE = 1e8  # work without a gain over which shares fade
_LONGEST_TURN = 1e7  # work
_TURN_GROWTH = 1.2  # turns start short, so that easy problems end early


class Turn(NamedTuple):
    """What a search yields after a turn."""

    work: float = 0
    sweeps: float = 0  # its flips divided by the number of variables; these count as evaluations
    found: Array | None = None  # a solution that is the search's best so far
    is_proven: bool = False  # that no solution is better than the search's best


@dataclass
class _Account:
    base_share: float
    work: float = 0.0
    work_since_gain: float = 0.0


class Portfolio:
    """Schedules the searches of one thread, and holds what they share.

    Attributes:
        rng: The thread's random numbers.
        thread: Its number, by which a search can differ from its copies in other threads.
        turn_work: The work that the next turn should take.
        best: The best solution of all threads, once a search has improved on the first one.
    """

    def __init__(self, rng: Array, thread: int, turn_work: int) -> None:
        self.rng = rng
        self.thread = thread
        self.turn_work = turn_work
        self.best: Array | None = None
        self._scheduler = Scheduler[Turn]()
        self._accounts: dict[str, _Account] = {}
        self._leader = ""

    def add(self, name: str, search: Iterator[Turn], share: float) -> None:
        self._scheduler.add(name, search)
        self._accounts[name] = _Account(base_share=share)

    def take_turn(self) -> tuple[str, Turn]:
        """Run the search that is due. Returns its name and its report."""
        name = self._scheduler.next_part()
        turn = self._scheduler.take_turn(name)
        if turn is None:
            return name, Turn()
        account = self._accounts[name]
        account.work += turn.work
        account.work_since_gain += turn.work
        self._scheduler.charge(name, cost=turn.work + 1, share=account.base_share * self._share_factor(name))
        self.turn_work = int(min(_LONGEST_TURN, self.turn_work + (_TURN_GROWTH - 1) * turn.work))
        return name, turn

    def _share_factor(self, name: str) -> float:
        account = self._accounts[name]
        idle = account.work_since_gain
        if name != self._leader:
            return 1 / (1 + idle / _PATIENCE) ** 0.5
        productive_share = 1 - idle / (account.work or 1)
        return 1 + _LEADER_BONUS * min(1, _BONUS_SLOPE * productive_share + _PATIENCE / (idle or 1))

    def credit(self, name: str) -> None:
        """This search has improved the best solution of all threads."""
        self._leader = name
        self._accounts[name].work_since_gain = 0
        self._scheduler.move_to_front(name)
