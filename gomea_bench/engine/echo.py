"""An objective that passes on another's values, and notices when one solution gets two. It makes no call of its own."""

from dataclasses import replace

import numpy as np

from gomea_bench.engine.intrinsics import call, load_word, pointer
from gomea_bench.engine.jit import Pointer
from gomea_bench.engine.objectives import compiled_full
from gomea_bench.engine.rng import GOLDEN, hash_word
from gomea_bench.engine.run import Binding

_SLOTS = 4096  # of the hash table of recent solutions
_CALLS_WATCHED = 20_000
_ROUNDING = 1e-9  # a smaller relative difference is no noise
_FULL, _DATA, _SIZE, _KEYS, _VALUES, _CALLS, _DIFFERED = range(7)


def echo_full(data: Pointer, y: Pointer) -> float:
    value = call(data[_FULL], (data[_DATA], y))
    if data[_CALLS] < _CALLS_WATCHED and np.isfinite(value):
        data[_CALLS] += 1
        keys = pointer(data[_KEYS], np.uint64)
        values = pointer(data[_VALUES], np.float64)
        key = GOLDEN
        for start in range(0, data[_SIZE], 8):
            key = hash_word(key + load_word(y, start))
        slot = np.int64(key % np.uint64(_SLOTS))
        data[_DIFFERED] |= keys[slot] == key and abs(values[slot] - value) > _ROUNDING * abs(value)
        keys[slot], values[slot] = key, value
    return value


class NoiseDetector:
    """Wraps a binding. Run on its `binding` instead, and ask `saw_noise` afterwards."""

    def __init__(self, binding: Binding) -> None:
        tables = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS)
        self._data = data = np.array([binding.full, binding.data, binding.size, *(t.ctypes.data for t in tables), 0, 0])
        full = compiled_full(echo_full).address
        self.binding = replace(binding, full=full, data=data.ctypes.data, owned=(binding, data, tables))

    @property
    def saw_noise(self) -> bool:
        return bool(self._data[_DIFFERED])
