"""The diagnostics of one run: a table whose rows lie ever further apart, so that it stays small and cheap."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from gomea_bench.errors import InputError
from gomea_bench.methods.watching.quality import LinkageQuality

if TYPE_CHECKING:
    import pandas as pd

    from gomea_bench.methods.watching.model import LinkageModel

PHASES = ("climbing", "learning", "mixing", "forced_improvement")
COLUMNS = ("evaluations", "level", "population", "diversity", *PHASES)
QUALITY_COLUMNS = ("blocks_found", "pair_auc")  # only where the problem's structure is known

ROWS_A_DECADE = 20  # for each tenfold rise in the evaluations
UNTHINNED_LOG_ROWS = 200  # the first rows that a user's algorithm logs are all kept
_GROWTH_A_ROW = 10 ** (1 / ROWS_A_DECADE)


class Spending:
    """How many evaluations have gone to each phase of GOMEA.

    Python announces each phase. The mixing kernels also climb and force improvements, and count those evaluations
    themselves, in `climbing_in_kernel` and `forced_in_kernel`. They are then moved from "mixing" to their own phase.
    """

    def __init__(self, count_evaluations: Callable[[], int]) -> None:
        self.climbing_in_kernel = np.zeros(1, np.int64)
        self.forced_in_kernel = np.zeros(1, np.int64)
        self.count_requests = count_evaluations  # the count as kernels see it, which includes hits in a cache
        self.has_started = False
        self._count_evaluations = count_evaluations
        self._totals = dict.fromkeys(PHASES, 0)
        self._phase = "climbing"  # starting solutions are evaluated before any phase is announced
        self._evaluations = 0
        self._requests = 0

    def switch_to(self, phase: str) -> None:
        self._settle()
        self._phase = phase
        self.has_started = True

    def totals(self) -> dict[str, int]:
        self._settle()
        return dict(self._totals)

    def _settle(self) -> None:
        evaluations = self._count_evaluations() - self._evaluations
        requests = self.count_requests() - self._requests
        self._evaluations += evaluations
        self._requests += requests
        self._totals[self._phase] += evaluations
        if self._phase != "mixing":
            return
        for phase, counter in (("climbing", self.climbing_in_kernel), ("forced_improvement", self.forced_in_kernel)):
            if counter[0]:
                # Without a cache or workers every request is an evaluation, and this is exact.
                moved = int(counter[0]) * evaluations // requests
                self._totals[phase] += moved
                self._totals["mixing"] -= moved
                counter[0] = 0


class Diagnostics:
    """Collects the rows.

    A *step* is a generation, or an iteration of a pyramid. Either all its models get a row, or none. Each row puts
    off the next by a fixed factor in evaluations.

    Attributes:
        spending: Where the evaluations have gone.
        next_row_at: The first step that starts with at least this many evaluations is recorded.
    """

    def __init__(self, count_evaluations: Callable[[], int], find_structure: Callable[[], Any] | None) -> None:
        self.spending = Spending(count_evaluations)
        self.next_row_at = 0.0
        self._count_evaluations = count_evaluations
        structure = find_structure() if find_structure else None
        self._quality = LinkageQuality(structure) if structure else None
        self._rows: list[dict[str, float]] = []
        self._logged: dict[str, float] = {}
        self._records_this_step = False

    def start_step(self) -> None:
        self._records_this_step = self._count_evaluations() >= self.next_row_at

    def add_model(self, model: "LinkageModel") -> None:
        if self._records_this_step:
            self._add_row(self._row(model))

    def log(self, values: Mapping[str, Any]) -> None:
        """Take the values of `objective.log`. Each row shows the latest value of each name.

        Raises:
            InputError: If a value is no number, or its name is that of a built-in column.
        """
        is_gomea = self.spending.has_started
        for name, value in values.items():
            if name == "evaluations" or (is_gomea and name in COLUMNS + QUALITY_COLUMNS):
                raise InputError(f"the diagnostics have a column {name} already; give objective.log another name")
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"objective.log takes numbers, but {name} is {value!r:.60}")
            self._logged[name] = float(value)
        evaluations = self._count_evaluations()
        if self._rows and self._rows[-1]["evaluations"] == evaluations:
            self._rows[-1] |= self._logged
        elif is_gomea:
            return  # its rows are those of its models
        elif len(self._rows) < UNTHINNED_LOG_ROWS:
            self._rows.append(self._row(None))
        elif evaluations >= self.next_row_at:
            self._add_row(self._row(None))

    def table(self, last_model: "LinkageModel | None") -> "pd.DataFrame":
        """All rows, and one for the present that describes `last_model`."""
        import pandas as pd  # slow to import

        rows = list(self._rows)
        if not rows or rows[-1]["evaluations"] < self._count_evaluations():
            rows.append(self._row(last_model))
        scored = QUALITY_COLUMNS if self._quality and self.spending.has_started else ()
        names = dict.fromkeys([*COLUMNS, *scored, *self._logged])
        return pd.DataFrame({name: np.array([row.get(name, np.nan) for row in rows]) for name in names})

    def _add_row(self, row: dict[str, float]) -> None:
        self._rows.append(row)
        self.next_row_at = max(self.next_row_at, row["evaluations"]) * _GROWTH_A_ROW

    def _row(self, model: "LinkageModel | None") -> dict[str, float]:
        row: dict[str, float] = {"evaluations": self._count_evaluations()}
        if self.spending.has_started:
            row |= self.spending.totals()
        if model is not None:
            row |= {"level": model.level, "population": model.population, "diversity": model.diversity}
            if self._quality:
                row |= {"blocks_found": self._quality.blocks_found(model), "pair_auc": self._quality.pair_auc(model)}
        return row | self._logged
