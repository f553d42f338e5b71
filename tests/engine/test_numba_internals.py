"""Runs do not depend on numba's private interface."""

import sys

import numba
import pytest

import gomea_bench as gb
from gomea_bench.engine import lean, numba_internals
from tests.helpers import environment, run

WITH_A_CHANGED_NUMBA = """
from gomea_bench.engine import numba_internals

numba_internals.EXPECTED_NAMES["codegen"] += ("JITCodeLibrary.renamed_since",)

import sys
import gomea_bench as gb

result = gb.optimize(gb.problem("trap5", 30), "cgomea-p3", seed=3)
print(result.trace.tolist(), "gomea_bench.engine.lean" in sys.modules)
"""


def test_the_installed_numba_is_as_expected():
    """If this fails, the package still works, but compiles in every process."""
    assert numba_internals.as_expected()


@pytest.mark.slow
def test_plain_compilation_gives_the_same_run(tmp_path):
    output = run([sys.executable, "-c", WITH_A_CHANGED_NUMBA], env=environment(GOMEA_BENCH_CACHE=tmp_path))
    expected = gb.optimize(gb.problem("trap5", 30), "cgomea-p3", seed=3)
    assert "lacks JITCodeLibrary.renamed_since" in output
    assert f"{expected.trace.tolist()} False" in output


def test_a_kernel_compiles_plainly_if_a_private_attribute_is_gone(monkeypatch):
    calls = []

    def uses_a_renamed_attribute(library, module):
        calls.append(module)
        return library.renamed_since

    monkeypatch.setattr(lean._LinkedLibrary, "_optimize_functions", uses_a_renamed_attribute)
    double = lean.for_kernels(lambda x: 2 * x, {})
    assert numba.njit(lambda x: double(x) + 1)(20) == 41
    assert calls
