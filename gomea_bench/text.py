"""The one place where users' files become text: decompression, encodings and line endings."""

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

FORMULA = r"^(\s*[=+\-@]|[\t\r])"  # text that a spreadsheet would evaluate when it opens a CSV file
ZIP_SIGNATURE = b"PK\x03\x04"

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BYTES_TO_GUESS_FROM = 4096
_END_OF_FILE_PADDING = "\x1a\0"  # DOS's Ctrl-Z, and zeros


def read_text(path: Path, max_bytes: int) -> str:
    """Decompress and decode a file. See `read_bytes` and `decode`."""
    return decode(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a file once, so that it may be a pipe, and decompress it if its content is gz, bz2 or xz.

    Args:
        path: The file.
        max_bytes: The most that it may hold, after decompression.

    Raises:
        InputError: It is missing, unreadable, damaged or too large.
    """
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            decompress = next((each for magic, each in _DECOMPRESSORS.items() if start.startswith(magic)), None)
            data = (decompress(file) if decompress else file).read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
        raise InputError(f"{path} is a damaged or truncated archive ({error}); get it again") from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    return data


def too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(f"{path} holds more than {max_bytes >> 20} MiB, which is the limit for such a file")


def decode(data: bytes, path: Path) -> str:
    """The text of a file's bytes. Lines end in a newline, whatever they ended in.

    Bytes that are not UTF-8 become U+FFFD. That is harmless in a comment, and no code page has to be guessed.

    Raises:
        InputError: The bytes are not text. The message names `path`.
    """
    text = data.decode(encoding_of(data), errors="replace")
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE_PADDING)
    if "\0" in text:
        raise InputError(f"{path} is not a text file; give plain text, or text in gz, bz2 or xz")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def encoding_of(data: bytes) -> str:
    """The encoding of a file, by a name that writes no byte order mark, so that it also serves for appending."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: the text is mostly ASCII, so every other byte is mostly zero.
    start = data[:_BYTES_TO_GUESS_FROM]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return "utf-8"


def as_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return re.sub(FORMULA, r"'\1", text)


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit on the length of a cell for a while. The limit is global, so it is put back."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)
