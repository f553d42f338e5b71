"""The checksum by which a result folder knows each piece of the user's code. Ids and seeds of runs follow from it.

It is the code's `syntax_checksum`, which comments and formatting do not change. Results up to format 3 are stored under
the code's `text_checksum` instead. A folder that has such runs keeps that checksum for the same code, and remembers so.
"""

import contextlib
import json
import re
from collections.abc import Iterator
from functools import cached_property

from gomea_bench.errors import InputError
from gomea_bench.problems.user.code import CHECKSUM_IN_SWEEP, UserCode
from gomea_bench.results import schema
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import DamagedFile, read_table, run_files

_CHECKSUM = re.compile(r"[0-9a-f]{16}")


class CodeChecksums:
    """Chooses the checksums for one sweep into `folder`, or for no folder in particular."""

    def __init__(self, folder: Location | None = None) -> None:
        self._folder = folder
        self._newly_kept: dict[str, str] = {}
        self.notes: list[str] = []

    @contextlib.contextmanager
    def applied(self) -> Iterator[None]:
        """Code that is read in this block gets its checksum from here."""
        token = CHECKSUM_IN_SWEEP.set(self._choose)
        try:
            yield
        finally:
            CHECKSUM_IN_SWEEP.reset(token)

    def to_store(self) -> str | None:
        """The new text of the folder's file of kept checksums, or None if it stays as it is."""
        return json.dumps(self._kept_before | self._newly_kept, indent=1) if self._newly_kept else None

    def _choose(self, code: UserCode) -> str:
        kept = self._kept_before | self._newly_kept
        if code.syntax_checksum in kept:
            return kept[code.syntax_checksum]
        first_run = self._first_runs.get(code.text_checksum)
        # If the text checksum is taken, the code differs in a package that this checksum does not cover.
        if first_run is None or code.text_checksum in kept.values() or code.syntax_checksum in self._first_runs:
            return code.syntax_checksum
        if code.own_code.elsewhere:
            packages = ", ".join(code.own_code.locations)
            unknown = f"the stored runs of {code.file} do not record which version of {packages} made them"
            if _last_change(code) >= first_run:
                self.notes.append(f"{unknown}. Those files have been written since, so the runs are made again")
                return code.syntax_checksum
            self.notes.append(f"{unknown}. Those files have not been written since, so the runs are reused")
        self._newly_kept[code.syntax_checksum] = code.text_checksum
        return code.text_checksum

    @cached_property
    def _kept_before(self) -> dict[str, str]:
        if self._folder is None or not (path := self._folder / schema.CODE_CHECKSUMS_FILE).is_file():
            return {}
        try:
            return dict(json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{path} cannot be read ({error}); restore it, or delete it and sweep again") from None

    @cached_property
    def _first_runs(self) -> dict[str, float]:
        """For each checksum in the folder's runs, when the first of them started, as a POSIX time."""
        started: dict[str, float] = {}
        for path in run_files(self._folder) if self._folder else ():
            try:
                runs = read_table(path, schema.RUNS, ["function", "checksum", "finished", "seconds"])
            except (DamagedFile, FileNotFoundError):
                continue  # the sweep deals with such a file once it holds the folder
            groups = runs.group_by(["function", "checksum"]).aggregate([("finished", "min"), ("seconds", "max")])
            for group in groups.to_pylist():
                start = group["finished_min"].timestamp() - (group["seconds_max"] or 0)
                for checksum in _CHECKSUM.findall(f"{group['function']} {group['checksum']}"):
                    started[checksum] = min(start, started.get(checksum, start))
        return started


def _last_change(code: UserCode) -> float:
    """Copying can keep a file's old modification time, so the time of its last status change counts too."""
    stats = [(code.folder / name).stat() for name in code.own_code.elsewhere]
    return max(max(stat.st_mtime, stat.st_ctime) for stat in stats)
