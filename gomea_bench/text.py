"""The one place where users' files become text."""

import bz2
import codecs
import contextlib
import csv
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_text(path: Path, max_bytes: int) -> str:
    """Decompress and decode a file, by its content. Lines end in a newline, whatever they ended in.

    Bytes that are not UTF-8 become U+FFFD: harmless in a comment, and no code page is guessed.
    """
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            opener = next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)
            data = (opener(file) if opener else file).read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
        raise InputError(f"{path} is a damaged or truncated archive ({error}); get it again") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} holds more than {max_bytes >> 20} MiB, which is the limit for such a file")
    text = data.decode(encoding_of(data), errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; give plain text, or text in gz, bz2 or xz")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def encoding_of(data: bytes) -> str:
    """One that writes no mark, so that it also serves for appending."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: mostly ASCII, so most of every other byte is zero.
    start = data[:4096]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8"


def as_cell(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    return re.sub(FORMULA, r"'\1", text)


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """For the module csv, whose limit is global."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)
