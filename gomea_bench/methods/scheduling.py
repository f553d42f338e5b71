"""Stride scheduling, by which the parts of a portfolio take turns: in `auto`, in `auto` on fronts, and in `graybox`.

Each part has a virtual clock. A turn advances it by the turn's cost divided by the part's share, and the part whose
clock is furthest behind goes next. Over time, the parts therefore spend in proportion to their shares. What a turn
costs, and what earns a part its share, is up to the method.
"""

from collections.abc import Iterator
from typing import Generic, TypeVar

Report = TypeVar("Report")


class Scheduler(Generic[Report]):
    """Decides whose turn it is. A part is an iterator that works for one turn, and then yields a report on it."""

    def __init__(self) -> None:
        self._parts: dict[str, Iterator[Report]] = {}
        self._clocks: dict[str, float] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._parts

    def add(self, name: str, part: Iterator[Report], clock: float = 0.0) -> None:
        """Add a part. Its first turn comes when the clocks of all others have passed `clock`."""
        self._parts[name] = part
        self._clocks[name] = clock

    def clock(self, name: str) -> float:
        return self._clocks[name]

    def next_part(self) -> str:
        """The name of the part that is furthest behind. In a tie, the part that was added first goes first."""
        return min(self._clocks, key=self._clocks.__getitem__)

    def take_turn(self, name: str) -> Report | None:
        """Run a part for one turn, and return its report. A part that has ended is removed, and gives None."""
        report = next(self._parts[name], None)
        if report is None:
            del self._parts[name]
            del self._clocks[name]
        return report

    def charge(self, name: str, cost: float, share: float = 1.0) -> None:
        """Advance a part's clock for a turn of this cost."""
        self._clocks[name] += cost / share

    def move_to_front(self, name: str) -> None:
        """Set a part's clock back to that of the part that is furthest behind. Does nothing if it has ended."""
        if name in self:
            self._clocks[name] = min(self._clocks.values())
