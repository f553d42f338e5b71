"""Descriptions of the page's plots. Each names a table of `PageData`, and says which of its columns go where.

The scripts only select rows and draw them. Every number is computed beforehand, by `analysis.statistics`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class View:
    """What all kinds of plot have.

    Attributes:
        label: Its name in the menu, if its section has several views.
        table: The name of its table.
        where: Only the rows with these values.
        value: The column to show, which is called `value_title`.
        interval: What the value's interval is called, and the columns of its two ends.
        details: Further lines for hovering: each a name with one column, or with the two ends of a range.
        cost_axis: The axis of evaluations or seconds, which can be linear or logarithmic.
        in_seconds: The view to show instead when the reader chooses seconds.
    """

    label: str = ""
    table: str
    where: dict[str, Any] = field(default_factory=dict)
    value: str
    value_title: str
    interval: tuple[str, str, str] | None = None
    details: Sequence[tuple[str, ...]] = ()
    cost_axis: Literal["x", "y"] | None = None
    in_seconds: "View | None" = None


@dataclass(frozen=True, kw_only=True)
class Lines(View):
    """A panel for each problem, with a line for each algorithm. Against the `size`, all sizes are shown.

    Attributes:
        x: The column along the horizontal axis, which is called `x_title`.
        shape: "shares" are steps that rise from 0. A "front" joins its points by steps, in the order of the rows.
        split_by: A column whose values each get panels of their own.
    """

    x: str = "evaluations"
    x_title: str = "evaluations"
    shape: Literal["line", "shares", "front"] = "line"
    split_by: str | None = None
    kind: str = "lines"


@dataclass(frozen=True, kw_only=True)
class Dots(View):
    """A dot with its interval for each row, named by the column `name`, and a panel for each problem."""

    name: str
    kind: str = "dots"


@dataclass(frozen=True, kw_only=True)
class Pair(View):
    """The ratio of two algorithms that the reader chooses, from `pairs.with_findings`."""

    kind: str = "pair"


@dataclass(frozen=True, kw_only=True)
class Slider:
    """Chooses one of the `steps`. Each cell then shows its last row in which `column` is at most that."""

    key: str  # in the URL's fragment
    label: str
    column: str
    steps: list[float]
    start: float


@dataclass(frozen=True, kw_only=True)
class Board(View):
    """A value for each problem and algorithm, coloured by the column `rank_share`."""

    slider: Slider | None = None
    kind: str = "board"
