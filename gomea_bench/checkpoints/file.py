"""A checkpoint that is open for writing."""

import contextlib
import os
import sys
import time
import weakref
from collections.abc import Callable
from io import FileIO
from pathlib import Path
from typing import Any

from gomea_bench.checkpoints import words
from gomea_bench.checkpoints.format import Contents, Dialect, heading, variables_in
from gomea_bench.checkpoints.parsing import parse
from gomea_bench.checkpoints.records import Record
from gomea_bench.errors import InputError

_SYNC_SECONDS = 0.01  # a quicker objective's records reach the operating system at once, and the disk in groups
_OPEN = weakref.WeakValueDictionary[Path, "Checkpoint"]()


class Checkpoint:
    """Appends records to a file, which it keeps locked.

    A write either completes or leaves the file as it was. If the file is replaced, shortened or deleted meanwhile, the
    next write first puts back the records that it lacks.

    Attributes:
        path: The file, as the user named it.
        contents: What the file held when it was opened. Its identity is for the caller to compare.
        next_number: The number that the next record gets.
    """

    def __init__(self, path: Path, identity: dict[str, Any], warn: Callable[[str], None]) -> None:
        """Open the file. If it is new, it gets this identity."""
        if earlier := _OPEN.get(path.resolve()):  # as when a notebook's cell is run again
            earlier.close()
        self.path = path
        self._absolute = os.path.abspath(path)  # the objective may change the working folder
        self._warn = warn
        self._synced = 0.0
        self._written = bytearray()  # the words appended since it was opened, in case the file loses them
        file, self.contents = self._open()
        self._use(file, self.contents)
        self._identity = self.contents.identity or identity
        self._variables = variables_in(self._identity)
        self.next_number = self.contents.next_number
        try:
            if self.contents.identity is None:
                self._write(heading(identity))
        except BaseException:
            file.close()
            raise
        _OPEN[path.resolve()] = self

    def append(self, records: list[Record]) -> None:
        """Write the records, all or none. They are numbered from `next_number` on.

        Raises:
            OSError: They could not be written, as on a full disk. The call can be repeated.
            InputError: The checkpoint is closed, or another run's file has taken its place.
        """
        if self._file.closed:
            raise InputError(f"{self.path} has been closed, or opened again since; use the newer run")
        if not self._is_as_we_left_it():
            self._restore()
        new_words = [words.encode(each, number) for number, each in enumerate(records, self.next_number)]
        rows = [self._dialect.row(each, word, self._variables) for each, word in zip(records, new_words, strict=True)]
        self._write("".join(rows))
        self.next_number += len(records)
        self._written += " ".join([*new_words, ""]).encode()

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                os.fsync(self._file.fileno())

    def _open(self) -> tuple[FileIO, Contents]:
        try:
            os.makedirs(os.path.dirname(self._absolute), exist_ok=True)
            file = FileIO(self._absolute, "a+")
        except OSError as error:
            raise InputError(f"the checkpoint {self.path} cannot be written: {error.strerror}") from None
        try:
            self._lock(file)
            file.seek(0)
            return file, parse(self.path, file.readall())
        except BaseException:
            file.close()
            raise

    def _lock(self, file: FileIO) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"another run is using {self.path}; wait for it, or choose another file") from None
        except OSError as error:
            self._warn(f"{self.path} cannot be locked ({error.strerror}); let only one run at a time use it")

    def _use(self, file: FileIO, contents: Contents) -> None:
        self._file = file
        self._status = os.fstat(file.fileno())
        self._size = self._status.st_size
        self._whole_bytes = contents.whole_bytes
        self._dialect = contents.dialect
        self._is_open_ended = contents.is_open_ended

    def _write(self, text: str) -> None:
        if self._is_open_ended:
            text = self._dialect.newline + text
        data = text.encode(self._dialect.encoding, "replace")
        try:
            self._cut_torn_row()
            done = 0
            while done < len(data):
                done += self._file.write(data[done:])
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except BaseException as error:
            self._size = os.fstat(self._file.fileno()).st_size
            with contextlib.suppress(OSError):  # then the next write cuts it
                self._cut_torn_row()
            if not isinstance(error, OSError):
                raise
            reason = f"the checkpoint {self.path} cannot be written: {error.strerror}"
            raise OSError(error.errno, f"{reason}. It is left as it was; try again once that is mended") from None
        self._size = self._whole_bytes = self._whole_bytes + len(data)
        self._is_open_ended = False

    def _cut_torn_row(self) -> None:
        if self._size != self._whole_bytes:
            self._file.truncate(self._whole_bytes)
            self._size = self._whole_bytes

    def _is_as_we_left_it(self) -> bool:
        try:
            now = os.stat(self._absolute)
        except OSError:
            return False
        return now.st_size == self._size and os.path.samestat(now, self._status)

    def _restore(self) -> None:
        """Go on in the file that now has the path, after appending the records that it lacks."""
        ours = [*self.contents.records, *filter(None, map(words.decode, self._written.decode().split()))]
        old_file = self._file
        try:
            file, found = self._reopen()
            missing = self._missing_from(found, ours, file)
        except InputError as error:
            copy = self._save_copy(ours)
            raise InputError(
                f"{self.path} was replaced while it was open: {error}. This run's records so far are saved in {copy}; "
                "go on with that as the checkpoint"
            ) from None
        self._use(file, found)
        if file is not old_file:
            old_file.close()
        try:
            self._write(self._text_of(missing, self._dialect, with_heading=found.identity is None))
        except BaseException:
            self._size = -1  # so that the next write tries again
            raise
        if missing:
            self._warn(f"{self.path} was replaced or deleted while it was open; its missing records are put back")

    def _reopen(self) -> tuple[FileIO, Contents]:
        if not (os.path.exists(self._absolute) and os.path.samestat(os.stat(self._absolute), self._status)):
            return self._open()
        self._file.seek(0)  # it was changed in place, and we still hold its lock
        return self._file, parse(self.path, self._file.readall())

    def _missing_from(self, found: Contents, ours: list[Record], file: FileIO) -> list[Record]:
        theirs = {words.encode(each, each.number) for each in found.records}
        by_word = {words.encode(each, each.number): each for each in ours}
        if found.identity in (None, self._identity) and theirs <= by_word.keys():
            return [record for word, record in by_word.items() if word not in theirs]
        if file is not self._file:
            file.close()
        raise InputError("it now holds records of another run, and is left as it is")

    def _text_of(self, records: list[Record], dialect: Dialect, with_heading: bool) -> str:
        rows = "".join(dialect.row(each, words.encode(each, each.number), self._variables) for each in records)
        return heading(self._identity, self.contents.version) + rows if with_heading else rows

    def _save_copy(self, records: list[Record]) -> Path:
        """Write the records beside the file, without overwriting the copy of another run."""
        data = self._text_of(records, Dialect(), with_heading=True).encode(errors="replace")
        copy = Path(f"{self._absolute}.recovered")
        while copy.exists() and not data.startswith(copy.read_bytes()):
            copy = Path(f"{copy}.recovered")
        copy.write_bytes(data)
        return copy
