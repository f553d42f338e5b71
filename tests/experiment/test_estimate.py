"""Estimates, mostly from made-up runs whose cost is known."""

import io
import subprocess
import sys

import pytest
from rich.console import Console

import gomea_bench as gb
from gomea_bench.experiment.estimating.cells import estimate_cells
from gomea_bench.experiment.estimating.model import CostModel, Subject
from gomea_bench.experiment.estimating.pilot import Pilot, pilot_points, subject_of
from gomea_bench.experiment.estimating.remaining import remaining_core_seconds
from gomea_bench.experiment.estimating.summary import describe_estimate, wall_seconds
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.experiment.progress import SweepProgress
from gomea_bench.experiment.recording import remaining
from gomea_bench.experiment.stored import Stored
from gomea_bench.results.schema import Limits
from tests.helpers import sweep_here, write_job

NO_LIMITS = Limits.of(None, None)
JOB = """
repeats = 4
problems = [{ name = "trap5", sizes = [10, 20, 40] }]
algorithms = [{ preset = "gomea-p3", hill_climber = ["none", "single"] }]
"""


def row(size, seconds, evaluations, variant="a", scheme="p3", **changes):
    names = {"problem": "p", "variant": variant, "method": "gomea", "scheme": scheme, "phase": "run"}
    costs = {"size": size, "seconds": seconds, "evaluations": evaluations, "status": "solved", "target": 1}
    return names | costs | changes


def model_of(rows, limits=NO_LIMITS):
    model = CostModel(limits)
    for each in rows:
        model.add(each)
    return model


def cubic(size, factor=1, **changes):
    return row(size, seconds=factor * size**3 / 1000, evaluations=factor * size**2, **changes)


A = Subject("p", "a", "gomea p3")


def test_the_usual_growth_is_continued():
    model = model_of(row(size, seconds=size**2, evaluations=size**1.5) for size in (10, 20))
    assert model.predict(A, 640).seconds == pytest.approx(640**2)


def test_steeper_growth_fades_and_doubt_grows_with_distance():
    model = model_of(cubic(size) for size in (10, 20, 40))
    costs = [model.predict(A, size) for size in (40, 80, 320)]
    assert costs[0].seconds == pytest.approx(64)
    assert 2**2.75 < costs[1].seconds / costs[0].seconds < 2**3
    assert 4**2 < costs[2].seconds / costs[1].seconds < 4**2.5
    assert model.predict(A, 30).seconds == pytest.approx(27)
    assert [cost.basis for cost in costs] == ["this cell", "other sizes", "other sizes"]
    assert 1 < costs[0].spread < costs[1].spread < costs[2].spread
    assert model.predict(A, 5).seconds == pytest.approx(0.125)


def test_a_variant_borrows_from_its_own_family_only():
    slow_scheme = [cubic(size, 100, variant="c", scheme="ims") for size in (10, 20)]
    model = model_of([cubic(10), cubic(20), cubic(10, 3, variant="b"), *slow_scheme])
    assert model.predict(A._replace(variant="b"), 20).seconds == pytest.approx(24)
    unseen = model.predict(A._replace(variant="new"), 20)
    assert (unseen.seconds, unseen.basis) == (pytest.approx(16), "other variants")
    assert model.predict(A._replace(problem="q"), 20).basis == "other problems"
    assert model_of([]).predict(A, 20) is None


@pytest.mark.parametrize(("limits", "seconds"), [(Limits.of(256, None), 2048), (Limits.of(None, 100), 100)])
def test_no_run_is_predicted_to_pass_its_limits(limits, seconds):
    model = model_of([row(4, seconds=16, evaluations=8)], limits)
    assert model.predict(A, 64).seconds == pytest.approx(seconds)


def test_a_run_that_was_cut_short_does_not_count_as_complete():
    cut, limits = row(10, 1, 1000, status="time_limit"), Limits.of(50_000, None)
    assert model_of([cut | {"target": None}], limits).predict(A, 10).seconds == pytest.approx(50)
    cost = model_of([cut], limits).predict(A, 10)
    assert cost.seconds > 2 and cost.basis == "runs cut short"


def test_a_run_that_was_cut_short_does_not_steepen_the_growth():
    whole = [row(size, seconds=size**2, evaluations=size**1.5) for size in (10, 20)]
    model = model_of([*whole, row(40, seconds=1600, evaluations=40**1.5, status="time_limit")])
    assert [model.predict(A, size).seconds for size in (40, 640)] == pytest.approx([2 * 40**2, 2 * 640**2])


def test_the_pilot_keeps_to_its_time_and_makes_up_smaller_sizes(tmp_path, monkeypatch):
    plan = make_plan(write_job(tmp_path, JOB.replace("10, 20, 40", "640")), Cuts())
    clock, sizes = [0.0], set()
    monkeypatch.setattr("gomea_bench.experiment.estimating.pilot.time.monotonic", lambda: clock[0])

    def run(spec):
        needed = (spec.problem.size / 100) ** 2
        seconds = min(needed, spec.max_seconds)
        clock[0] += seconds
        sizes.add(spec.problem.size)
        evaluations = spec.problem.size**1.5 * seconds / needed
        return {
            "status": "solved" if seconds == needed else "time_limit",
            "seconds": seconds,
            "wall_seconds": seconds,
            "evaluations": evaluations,
        }

    model = CostModel(NO_LIMITS)
    Pilot(plan, model, 60, run).fly(pilot_points(plan))
    assert clock[0] <= 60 and sizes == {80, 160}
    assert model.predict(subject_of(plan.points[0], plan.variants[0]), 640).seconds == pytest.approx(6.4**2)


@pytest.fixture(scope="module")
def half_swept(tmp_path_factory):
    """A job whose size 40 is stored, as is one run of size 20. Each run took a second for each variable."""
    folder = tmp_path_factory.mktemp("half")
    job = write_job(folder, JOB)
    costs = lambda row: row | {"seconds": float(row["size"]), "evaluations": 100 * row["size"]}  # noqa: E731
    sweep_here(job, folder / "out", costs, stop_after=9)
    return job, folder / "out"


def test_stored_runs_give_an_estimate_without_a_pilot(half_swept):
    job, out = half_swept
    cells = estimate_cells(make_plan(job, Cuts()), out, pilot_seconds=0)
    assert cells.core_seconds.tolist() == pytest.approx([40, 40, 80, 80, 160, 160])
    assert cells.remaining_seconds.tolist() == pytest.approx([40, 40, 60, 80, 0, 0])
    assert cells.extrapolated.tolist() == [True, True, False, True, False, False]
    assert (cells.core_seconds_low < cells.core_seconds).all() and (cells.core_seconds < cells.core_seconds_high).all()
    assert remaining_core_seconds(out) == pytest.approx(220, abs=0.1)
    assert [wall_seconds(cells, cores) for cores in (2, 1000)] == pytest.approx([5 + 110, 5 + 20], abs=0.1)

    describe_estimate(cells, console := Console(file=io.StringIO(), width=200), [2])
    assert "In all: 0.16 core-hours" in console.file.getvalue()
    assert "29% is extrapolated" in console.file.getvalue()


def test_with_nothing_timed_there_is_no_number(half_swept, tmp_path):
    plan = make_plan(half_swept[0], Cuts())
    assert estimate_cells(plan, tmp_path / "new", pilot_seconds=0).core_seconds.isna().all()
    assert remaining_core_seconds(tmp_path / "new") is None
    with pytest.raises(gb.InputError, match="pilot_seconds"):
        estimate_cells(plan, tmp_path, pilot_seconds=-1)


def test_a_race_is_priced_by_its_rounds_and_finalists(half_swept, tmp_path):
    plan = make_plan(write_job(tmp_path, "race_finalists = 1" + JOB), Cuts(race=True))
    cells = estimate_cells(plan, half_swept[1], pilot_seconds=0)
    assert cells.core_seconds.sum() == pytest.approx(2 * 40 + 4 * 40)


def test_the_progress_bar_uses_the_same_model(half_swept):
    work = remaining(make_plan(half_swept[0], Cuts()), Stored([]))
    progress = SweepProgress(Console(file=io.StringIO(), force_terminal=True), CostModel(NO_LIMITS), lambda: 2)
    progress.start_stage(work)
    assert progress.seconds_left() is None
    for each in (work[0], work[2]):
        size = each.cell.point.size
        result = {"status": "solved", "seconds": size, "evaluations": 100 * size}
        progress.on_result(each, each.current.series.run(0).columns() | result)
    assert progress.seconds_left() == pytest.approx(8 * (10 + 20 + 40) / 2, abs=0.1)
    assert progress.display.tasks[0].fields["left"].endswith("min left")


@pytest.mark.slow
def test_the_time_left_needs_neither_ray_nor_numba():
    code = "import sys, gomea_bench.experiment.estimating.remaining; assert not {'ray', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_a_real_pilot_survives_code_that_prints_and_crashes(tmp_path):
    code = "import os\ndef loud(objective, size, rng, crash):\n    print('x', flush=True)\n    if crash: os._exit(1)\n"
    write_job(tmp_path, code + "    while True: objective(rng.integers(0, 2, size, dtype='uint8'))\n", "mine.py")
    text = 'repeats = 1\nmax_evaluations = 99\nproblems = [{ name = "onemax", sizes = [40] }]\n'
    job = write_job(tmp_path, text + 'algorithms = [{ function = "mine.py:loud", crash = [true, false] }]')
    with pytest.warns(UserWarning, match="1 of .* pilot runs failed.*its process died"):
        cells = estimate_cells(make_plan(job, Cuts()), tmp_path / "out")
    assert cells.basis.tolist() == ["other variants", "this cell"] and (cells.core_seconds > 0).all()
    assert not (tmp_path / "out").exists()
