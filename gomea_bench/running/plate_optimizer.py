"""An Optimizer that asks and is told in CSV files."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gomea_bench.alphabet import as_text
from gomea_bench.running.costly.ledger import key_of
from gomea_bench.running.costly.measuring import Measured
from gomea_bench.running.logs.format import MEASURED, Kind, Record
from gomea_bench.running.optimizer import Optimizer
from gomea_bench.running.plates import plate_text, read_plate


def _rounded(value: Any) -> str:
    return "nan" if Measured(value).is_nan else " ".join(f"{each:.9g}" for each in np.atleast_1d(value))


class PlateOptimizer(Optimizer):
    def ask_plate(self, n: int | None) -> str:
        """As CSV text: n new questions, or with None the open ones."""
        with self._lock:
            self._campaign.settle()
            asked = [each.bits for each in self._campaign.open.values()] if n is None else self._ask(n)
            return plate_text(self._problem, asked)

    def tell_plate(self, path: Path, logged: list[Record]) -> Counter[str]:
        """Tell a filled-in plate, less the rows that are `logged` already. Returns what became of its rows."""
        with self._lock:
            self._campaign.settle()
            open_, counts = set(self._campaign.open), Counter[str]()
            told = Counter(
                (each.solution, _rounded(each.measured.value))
                for each in logged
                if each.kind in (*MEASURED, Kind.FINAL)
            )
            asked = [self._problem.to_bits(each.solution) for each in logged if each.kind == Kind.ASKED]
            answers, final = [], self._final_draws()
            for _, bits, value in read_plate(path, self._problem, asked):
                entry = as_text(self._problem.from_bits(bits)), _rounded(value or 0.0)
                if value is None:
                    counts["empty"] += 1
                elif key_of(bits) not in open_ and told[entry] > 0:
                    counts["told already"] += 1
                    told[entry] -= 1
                else:
                    what = "told" if key_of(bits) in open_ or final else "not asked for, and taken as history"
                    counts["failed" if Measured(value).is_nan else what] += 1
                    answers.append((bits, None if Measured(value).is_nan else value))
                    open_.discard(key_of(bits))
            self._tell(answers)
            return counts
