"""A record as one word of letters and digits, with a checksum.

A spreadsheet rounds values, and takes 0011 for eleven, but leaves such a word alone. Its bytes are the head, the
question if there is one, the values, the solution, the failure and the note, and a CRC-32.
"""

import struct
import zlib
from base64 import urlsafe_b64encode
from binascii import a2b_base64

from gomea_bench.checkpoints.records import Kind, Record
from gomea_bench.measuring.record import Evaluation

PREFIX = "gb"
# The kind with its flags, the number, the count of values, the solution's length, and the violation.
_HEAD = struct.Struct("<BIBId")
_QUESTION = struct.Struct("<I")
_VALUE_BYTES = 8
_VALUES = [struct.Struct(f"<{count}d") for count in range(256)]
_HEAD_BYTES = _HEAD.size
_CRC_BYTES = 4
_IS_BITS = 128  # the solution is packed, eight variables a byte
_HAS_QUESTION = 64  # since format 3
_HAS_NOTE = 32  # since format 3; a zero byte parts the failure from the note
_KIND_MASK = 31
_KINDS = list(Kind)
_FAILURE_LENGTH = 300


def short_failure(record: Record) -> str:
    """The reason of a failure as it is stored: one line of bounded length."""
    failure = record.evaluation.failure
    return " ".join(failure.replace("\0", " ").split())[:_FAILURE_LENGTH] if failure else ""


def encode(record: Record, number: int) -> str:
    values, violation, _ = record.evaluation
    flags = 0
    question = b""
    solution = record.solution.encode()
    tail = short_failure(record)
    if record.solution and not record.solution.strip("01"):
        flags |= _IS_BITS
        solution = int(record.solution, 2).to_bytes((len(solution) + 7) // 8)
    if record.question is not None:
        flags |= _HAS_QUESTION
        question = _QUESTION.pack(record.question)
    if record.note:
        flags |= _HAS_NOTE
        tail += "\0" + record.note
    head = _HEAD.pack(record.kind | flags, number, len(values), len(record.solution), violation)
    body = head + question + _VALUES[len(values)].pack(*values) + solution + tail.encode(errors="replace")
    return PREFIX + urlsafe_b64encode(body + zlib.crc32(body).to_bytes(_CRC_BYTES)).decode().rstrip("=")


def decode(word: str) -> Record | None:
    """None if the word is damaged."""
    try:
        data = a2b_base64(word[len(PREFIX) :].replace("-", "+").replace("_", "/") + "==")
    except ValueError:
        return None
    body = data[:-_CRC_BYTES]
    if len(body) < _HEAD_BYTES or zlib.crc32(body) != int.from_bytes(data[-_CRC_BYTES:]):
        return None
    flags, number, count, length, violation = _HEAD.unpack_from(body)
    if flags & _KIND_MASK >= len(_KINDS):
        return None
    kind = _KINDS[flags & _KIND_MASK]
    start = _HEAD_BYTES
    question = None
    if flags & _HAS_QUESTION:
        (question,) = _QUESTION.unpack_from(body, start)
        start += _QUESTION.size
    values = _VALUES[count].unpack_from(body, start)
    start += _VALUE_BYTES * count
    if flags & _IS_BITS:
        end = start + (length + 7) // 8
        solution = bin(int.from_bytes(body[start:end]))[2:].zfill(length)
    else:
        end = start + length
        solution = body[start:end].decode()
    failure = body[end:].decode()
    note = ""
    if flags & _HAS_NOTE:
        failure, _, note = failure.partition("\0")
    elif not flags & _IS_BITS and kind == Kind.RESTART:  # format 2 had the revision in the solution's place
        solution, note = "", solution
    return Record(kind, solution, Evaluation(values, violation, failure or None), number, question, note)
