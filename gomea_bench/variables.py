"""Named variables, whose values are labels. The engine sees only each label's place in its list."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gomea_bench.alphabet import MAX_CHOICES
from gomea_bench.errors import InputError, unknown

VALUE = "value"  # the column of measurements, beside those of the variables


def value_names(objectives: int) -> list[str]:
    """The columns that hold the values of so many objectives."""
    return [f"{VALUE}{i + 1}" for i in range(objectives)] if objectives > 1 else [VALUE]


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def _same(a: Any, b: Any) -> bool:
    """True is not 1, and "1" is neither; 1.0 is 1, as a DataFrame may hold it."""
    return a is b or (isinstance(a, bool) == isinstance(b, bool) and (a == b) is True)


def storable(label: Any) -> Any:
    """What JSON cannot hold is kept as its repr."""
    return label if isinstance(label, str | int | float | None) else re.sub(r" at 0x\w+", "", repr(label))


@dataclass(frozen=True, eq=False)
class Variables:
    """Each variable's name, with its labels."""

    labels: dict[Any, list[Any]]  # the names are text, unless they are those of another package's problem

    @classmethod
    def of(cls, given: Any) -> "Variables":
        """Check the user's `variables=`."""
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                f'variables must give each name its labels, like {{"level": [0, 1, 2]}}, not {given!r:.60}'
            )
        labels = {}
        for name, own in given.items():
            if not isinstance(name, str) or not name.strip() or name.strip().lower() == VALUE:
                raise InputError(f"a variable cannot be called {name!r}; give it a name in text, other than {VALUE!r}")
            if isinstance(own, str | bytes | set | frozenset | Mapping) or not isinstance(own, Iterable):
                raise InputError(f"the variable {name!r} needs a list of labels, not {own!r:.60}")
            labels[name] = listed = [_plain(each) for each, _ in zip(own, range(MAX_CHOICES + 1), strict=False)]
            if not 1 <= len(listed) <= MAX_CHOICES:
                raise InputError(f"the variable {name!r} must have from 1 to {MAX_CHOICES} labels")
            for i, label in enumerate(listed):
                if isinstance(label, float) and label != label:
                    raise InputError(f"the variable {name!r} has NaN as a label; use None")
                if any(_same(label, other) for other in listed[:i]):
                    raise InputError(f"the variable {name!r} has the label {label!r} twice; remove one")
        return cls(labels)

    @property
    def choices(self) -> list[int]:
        return [len(each) for each in self.labels.values()]

    def stored(self) -> list[list[Any]]:
        """For JSON: a pair of name and labels for each variable, since the order matters."""
        return [[storable(name), list(map(storable, labels))] for name, labels in self.labels.items()]

    def labelled(self, codes: NDArray[Any]) -> dict[str, Any]:
        """A solution as a dict of labels, from the place of each."""
        return {name: own[int(code)] for (name, own), code in zip(self.labels.items(), codes.tolist(), strict=True)}

    def columns(self, solutions: list[dict[str, Any]]) -> dict[str, Any]:
        """For a DataFrame. Labels of mixed types stay as they are."""
        import pandas as pd

        mixed = {name: len(set(map(type, own))) > 1 for name, own in self.labels.items()}
        return {name: pd.Series([x[name] for x in solutions], dtype=object if mixed[name] else None) for name in mixed}

    def as_json(self, codes: NDArray[Any]) -> str:
        return json.dumps(
            {str(name): storable(each) for name, each in self.labelled(codes).items()}, ensure_ascii=False
        )

    def codes(self, solution: Mapping[Any, Any]) -> NDArray[np.int64]:
        """The place of each label of a solution."""
        for name in solution.keys() - self.labels.keys():
            raise InputError(unknown("variable", str(name), list(map(str, self.labels))))
        for name in self.labels.keys() - solution.keys():
            raise InputError(f"the variable {name!r} is missing")
        return np.array([self._code(name, _plain(solution[name])) for name in self.labels], np.int64)

    def _code(self, name: str, label: Any) -> int:
        label = None if isinstance(label, float) and label != label else label  # as a DataFrame holds None
        for form in (lambda each: each, storable):
            for code, each in enumerate(self.labels[name]):
                if _same(form(each), label):
                    return code
        raise InputError(f"{name!r} has no label {label!r:.60}; its labels are {self.labels[name]!r:.200}")
