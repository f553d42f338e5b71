"""The archive of non-dominated solutions. It maximises, and is sorted by the first objective, highest first."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import ONE, ZERO, words_for
from gomea_bench.engine.intrinsics import popcount
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import GOLDEN, hash_word

DOMINATED, KNOWN, NEW = range(3)
# Past BOUND members, a grid thins the archive to about _THINNED_TO.
BOUND, _THINNED_TO = 2500, 2000
_CELLS = 8192
# PLACE is that of the last new or known solution. MARK is the last count at which the front is put on record.
COUNT, PLACE, NEWS, THINNINGS, MARK, LOGGED, REPEATED, UNBOUNDED, MISSING = range(9)
FOUND, TRIES = range(2)


class Archive(NamedTuple):
    state: Array
    values: Array
    words: Array  # the solutions, packed
    notes: Array  # [member, FOUND or TRIES]: when it was evaluated, and a count for the algorithm's use
    packed: Array  # the last new or known solution
    log: Array  # a row (found, lost, values) for each member that has left, if it was there at a mark
    cells: Array


def new_archive(size: int, objectives: int, log_rows: int = 0) -> Archive:
    state, room = np.zeros(MISSING + 1, np.int64), BOUND + 1
    state[MARK] = -1
    return Archive(
        state,
        np.zeros((room, objectives)),
        np.zeros((room, words_for(size)), np.uint64),
        np.zeros((room, 2), np.int64),
        np.zeros(words_for(size), np.uint64),
        np.empty((log_rows, 2 + objectives)),
        np.empty(_CELLS, np.uint64),
    )


def members(archive: Archive, size: int) -> tuple[Array, Array]:
    """Copies of the solutions and their values."""
    count = archive.state[COUNT]
    rows = np.unpackbits(archive.words[:count].view(np.uint8), axis=1, count=size, bitorder="little")
    return rows, archive.values[:count].copy()


@inline
def covers(a: Array, b: Array) -> bool:
    """Whether a is no worse in every objective."""
    worse = False
    for k in range(len(a)):
        worse |= a[k] < b[k]
    return not worse


@inline
def bit_of(archive: Archive, member: int, v: int) -> np.uint8:
    return np.uint8((archive.words[member, v >> 6] >> np.uint64(v & 63)) & ONE)


@inline
def _pack(archive: Archive, x: Array) -> None:
    for w in range(len(archive.packed)):
        word = ZERO
        for i in range(min(64, len(x) - 64 * w)):
            word |= np.uint64(x[np.uint64(64 * w + i)]) << np.uint64(i)
        archive.packed[w] = word


@inline
def distance(archive: Archive, member: int, words: Array) -> int:
    total = 0
    for w in range(len(words)):
        total += popcount(archive.words[member, w] ^ words[w])
    return total


@inline
def replace_twin(archive: Archive) -> None:
    """After a known solution, let it stand for its values."""
    for w in range(len(archive.packed)):
        archive.words[archive.state[PLACE], w] = archive.packed[w]


@inline
def _move(archive: Archive, source: int, place: int) -> None:
    for k in range(archive.values.shape[1]):
        archive.values[place, k] = archive.values[source, k]
    for w in range(archive.words.shape[1]):
        archive.words[place, w] = archive.words[source, w]
    for j in range(2):
        archive.notes[place, j] = archive.notes[source, j]


@kernel
def _log(archive: Archive, member: int, now: int) -> None:
    state, row = archive.state, archive.state[LOGGED]
    if archive.notes[member, FOUND] <= state[MARK] and row < len(archive.log):
        archive.log[row, 0], archive.log[row, 1] = archive.notes[member, FOUND], now
        for k in range(archive.values.shape[1]):
            archive.log[row, 2 + k] = archive.values[member, k]
        state[LOGGED] += 1


@kernel
def _keep_one_a_cell(archive: Archive, resolution: float, now: int, for_real: bool) -> int:
    """On a grid over the members' ranges. The best in each objective stays too. Returns how many do."""
    values, cells, count, kept = archive.values, archive.cells, archive.state[COUNT], 0
    for i in range(_CELLS):
        cells[i] = GOLDEN if i < count else ZERO
    for k in range(values.shape[1]):
        low, best = values[0, k], 0
        for i in range(count):
            low, best = min(low, values[i, k]), i if values[i, k] > values[best, k] else best
        for i in range(count):
            place = resolution * (values[i, k] - low) / (values[best, k] - low) if values[best, k] > low else 0.0
            cells[i] = hash_word(cells[i] + np.uint64(place + 1 + (i == best))) | ONE
    for i in range(count):  # the rest of `cells` is a hash table
        slot = count + np.int64(cells[i] % np.uint64(_CELLS - count))
        while cells[slot] and cells[slot] != cells[i]:
            slot = slot + 1 if slot + 1 < _CELLS else count
        if not cells[slot]:
            if for_real:
                _move(archive, i, kept)
            cells[slot], kept = cells[i], kept + 1
        elif for_real:
            _log(archive, i, now)
    return kept


@kernel
def _thin(archive: Archive, now: int) -> None:
    coarse, fine = 0.5, 2.0**50
    for _ in range(16):
        middle = np.sqrt(coarse * fine)
        fits = _keep_one_a_cell(archive, middle, now, False) <= _THINNED_TO
        coarse, fine = (middle, fine) if fits else (coarse, middle)
    archive.state[COUNT] = _keep_one_a_cell(archive, coarse, now, True)
    archive.state[THINNINGS] += 1


@kernel
def _insert(archive: Archive, y: Array, place: int, now: int) -> None:
    state, values = archive.state, archive.values
    while place and values[place - 1, 0] == y[0]:
        place -= 1
    kept = place
    for i in range(place, state[COUNT]):
        if covers(y, values[i]):
            state[REPEATED] |= distance(archive, i, archive.packed) == 0
            _log(archive, i, now)
        else:
            if kept < i:
                _move(archive, i, kept)
            kept += 1
    for i in range(kept, place, -1):
        _move(archive, i - 1, i)
    for k in range(len(y)):
        values[place, k] = y[k]
    archive.notes[place, FOUND], archive.notes[place, TRIES] = now, 0
    state[COUNT], state[PLACE], state[NEWS] = kept + 1, place, state[NEWS] + 1
    replace_twin(archive)
    if state[COUNT] > BOUND:
        _thin(archive, now)


@inline
def look_up(archive: Archive, y: Array) -> tuple[int, int]:
    """What y would be, and the place of a member that covers it, or else of the first that is lower in y[0]."""
    values, low, high = archive.values, 0, archive.state[COUNT]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if values[middle, 0] >= y[0] else (low, middle)
    # With two objectives, the last of these is the best in the second.
    for i in range(low - 1, max(0, low - 1) - 1 if len(y) == 2 else -1, -1):
        if covers(values[i], y):
            return KNOWN if covers(y, values[i]) else DOMINATED, i
    return NEW, low


@inline
def offer(archive: Archive, x: Array, y: Array, now: int) -> int:
    """A new solution enters, and evicts those that it dominates."""
    outcome, place = look_up(archive, y)
    if outcome != DOMINATED:
        _pack(archive, x)
        archive.state[PLACE] = place
    if outcome == NEW:
        _insert(archive, y, place, now)
    return outcome
