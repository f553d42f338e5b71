"""The files that one [[problems]] table names. They are remembered, so that the result folder can keep a copy."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path

from gomea_bench.paths import find_files
from gomea_bench.problems.readers import OPTIMUM_ENDINGS
from gomea_bench.problems.user.code import UserCode


@dataclass(frozen=True, eq=False)
class JobFiles:
    """Finds each file once, from the job's folder. `replay` fills in the stored copies instead.

    Attributes:
        folder: Where relative paths start.
        codes: The user's code, by the words with which the job names it.
        paths: Instance and history files, likewise.
    """

    folder: Path
    codes: dict[str, UserCode] = field(default_factory=dict)
    paths: dict[str, list[Path]] = field(default_factory=dict)

    def code(self, reference: str, data: Sequence[str] | None) -> UserCode:
        key = json.dumps([reference, *(data or ())])
        if key not in self.codes:
            self.codes[key] = UserCode.read(reference, self.folder, data or ())
        return self.codes[key]

    def instances(self, patterns: Sequence[str]) -> list[Path]:
        key = json.dumps(["files", *patterns])
        if key not in self.paths:
            self.paths[key] = find_files(patterns, self.folder, OPTIMUM_ENDINGS)
        return self.paths[key]

    def history(self, name: str) -> Path:
        return self.paths.setdefault(json.dumps(["history", name]), [self.folder / Path(name).expanduser()])[0]


def companions_of(path: Path) -> list[Path]:
    """The files beside an instance that its reader may open too: its optimum, its front, or its other graphs."""
    stems = [path.stem, Path(path.stem).stem]  # the second is for a compressed file
    found = [path.with_name(stem + ending) for stem in stems for ending in OPTIMUM_ENDINGS]
    if first_graph := re.fullmatch(r"(.*)_0(\..*|)", path.name):
        name, ending = first_graph.groups()
        found += takewhile(Path.is_file, (path.with_name(f"{name}_{number}{ending}") for number in count(1)))
        found.append(path.with_name(name.replace("instance", "pareto_front") + ending))
    return [each for each in dict.fromkeys(found) if each != path and each.is_file()]
