"""Each method does what its record declares."""

import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.evaluation.speculation.evaluator import SpeculativeEvaluator
from gomea_bench.methods import METHODS, PRESETS, support_table
from tests.helpers import ROOT, run


def guess(objective, size, rng):
    while True:
        objective(rng.integers(objective.choices))


@pytest.mark.parametrize("method", METHODS.values(), ids=lambda method: method.name)
def test_a_method_does_what_it_declares(method, monkeypatch, tmp_path):
    preset = next(iter(method.presets), guess)
    population = 20 if preset is not guess and PRESETS[preset].scheme == "single" else None

    def optimize(problem, **options):
        return gb.optimize(problem, preset, population=population, **{"max_evaluations": 150} | options)

    def works(problem, **options):
        try:
            return optimize(problem, **options).evaluations > 0
        except gb.InputError as error:
            assert method.name in str(error)
            return False

    def made(name, size):
        single = gb.problem(name, size)
        return single if method.one_objective else gb.combine([single, single.scrambled()])

    problem = made("spin-glass", 400)
    assert works(gb.problem("onemax", 9)) == method.one_objective
    assert works(gb.problem("lotz", 9)) == method.serving(2).several_objectives
    assert all(settings.method == method.name for settings in method.presets.values())
    assert works(made("categorical-trap", 8)) == method.alphabets
    assert works(problem, constraint=lambda x: x[0]) == method.constraints
    plain = (lambda x: int(x.sum())) if method.one_objective else (lambda x: (x.sum(), x[0]))
    assert works(plain, size=9, objectives=problem.objectives) != method.sees_subfunctions
    assert (optimize(problem).evaluation == "full") == method.whole_solutions
    for key in method.settings if preset is not guess else ():
        with pytest.raises(gb.InputError, match=key):
            gb.optimize(problem, preset, **{"population": population, key: "nonsense"})

    tracemalloc.start()
    optimize(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < method.memory(problem.size) + 2**21

    if not method.sees_subfunctions:
        for name, start in (("a", [0] * 400), ("b", [1] * 400)):
            optimize(problem, x0=start, checkpoint=tmp_path / name)
        a, b = (gb.load_checkpoint(tmp_path / name).solution[1:] for name in "ab")
        assert a.equals(b) != method.starts

    if method.threads:
        assert optimize(problem, workers=2).evaluations
        return
    source = "extras" if method.in_batches else "ahead"
    batches, ahead = [0], getattr(SpeculativeEvaluator, source)
    monkeypatch.setattr(SpeculativeEvaluator, source, lambda *a: batches.append(len(found := ahead(*a))) or found)
    with ThreadPoolExecutor(4) as pool:
        optimize(problem, executor=pool)
    assert (np.max(batches) == 4) == method.workers


@pytest.mark.slow
def test_the_units_of_a_method_compile_all_that_it_calls():
    script = """
import gomea_bench as gb
from numba.core import event
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.execution import execution
recorder, ready, start = event.RecordingListener(), execution.make_ready, execution.Execution.carry_out
event.register("numba:compiler_lock", recorder)

def unheard(*arguments, **keywords):
    heard = len(recorder.buffer)
    ready(*arguments, **keywords)
    del recorder.buffer[heard:]

execution.make_ready = unheard
execution.Execution.carry_out = lambda *arguments: recorder.buffer.clear() or start(*arguments)
for preset in sorted(PRESETS, key=lambda name: name != "auto"):
    one = [("onemax", 9), ("leading-ones", 30), ("maxsat", 100), ("hiff", 64), ("bimodal-trap", 96)]
    several, method = [("lotz", 30), ("rho-mnk-m3", 40), ("mo-knapsack", 50)], METHODS[PRESETS[preset].method]
    for name, size in one * method.one_objective + several * method.serving(2).several_objectives:
        if (preset, name) != ("graybox", "leading-ones"):
            population = 20 if PRESETS[preset].scheme == "single" else None
            limit = 60 if preset == "bayes" else 20_000
            gb.optimize(gb.problem(name, size), preset, population=population, max_evaluations=limit)
            assert not recorder.buffer, (preset, name)
"""
    run([sys.executable, "-c", script])


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "gomea_bench.methods.user.search", raising=False)
    monkeypatch.setitem(sys.modules, "numpy", None)
    with pytest.raises(gb.InputError, match="needs the library numpy, which is not installed"):
        METHODS["user"].search()


def test_the_docs_table_is_made_from_the_records():
    assert support_table() in (ROOT / "docs/algorithms.md").read_text("utf-8")


@pytest.mark.slow
def test_planning_imports_no_methods_kernels():
    script = """
import sys
from gomea_bench.experiment.job import find_job
from gomea_bench.experiment.plan import Cuts, make_plan
make_plan(find_job("quick"), Cuts())
print(*sys.modules)
"""
    modules = run([sys.executable, "-c", script]).split()
    assert "gomea_bench.methods.auto" in modules
    assert not [name for name in modules if name.endswith((".search", "engine.tree", "engine.mixing", ".warm_up"))]
