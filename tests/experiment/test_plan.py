"""Job files, plans, ids and reuse."""

import pytest

import gomea_bench as gb
from gomea_bench.experiment.job import find_job, shipped_jobs
from gomea_bench.experiment.plan import Cuts, Series, make_plan
from tests.helpers import SWEEP, run, sweep_here, write_job

TRAP = '[[problems]]\nname = "trap5"\nsizes = [10, 20]\n'
P3 = '[[algorithms]]\npreset = "cgomea-p3"\n'


def runs_of(job, **cuts):
    plan = make_plan(job, Cuts(**cuts))
    series = [Series(cell, cell.variant.settings) for cell in plan.cells()]
    return [each.run(repeat).columns() for each in series for repeat in range(plan.job.repeats)]


def ids(folder, text, key="run_id"):
    return {row[key] for row in runs_of(write_job(folder, text))}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat = 3\n" + TRAP + P3, "unknown key 'repeat'. Did you mean 'repeats'"),
        (TRAP + "repeats = 3\n" + P3, "belongs to the whole job"),
        (TRAP + P3 + "max_seconds = 3\n", "belongs to the whole job"),
        ("repeats = 0\n" + TRAP + P3, "repeats = 0"),
        ("repeats = 1e9\n" + TRAP + P3, "the limit is 10,000,000"),
        ("repeats = \n", "line 1"),
        (TRAP, r"no \[\[algorithms\]\]"),
        (TRAP.replace("sizes", "size") + P3, "number 1: unknown key 'size'. Did you mean 'sizes'"),
        (TRAP.replace("trap5", "trapp5") + P3, "Did you mean 'trap5'"),
        (TRAP.replace("20", "22") + P3, "Nearest: 20 and 25"),
        (TRAP.replace("trap5", "maxsat") + P3, "catalogue build maxsat --size 10"),
        (TRAP + 'files = "none*.cnf"\n' + P3, "no file matches"),
        (TRAP + 'objective = "none.py:f"\n' + P3, "none.py does not exist"),
        (TRAP + 'objective = "own.py:g"\n' + P3, "unknown function 'g'"),
        (TRAP + 'objective = "bad.py:f"\n' + P3, "bad.py, line 2: importing it raised ZeroDivisionError"),
        (TRAP + 'objective = "own.py:f"\n' + P3, "would never end"),
        (TRAP + P3.replace("p3", "p4"), "Did you mean 'cgomea-p3'"),
        (TRAP + P3.replace("preset", "prest"), "Did you mean 'preset'"),
        (TRAP + P3.replace("p3", "best"), "needs a population"),
        (TRAP + P3 + 'population = "bisection"\n', "takes no population"),
        (TRAP + P3 + 'order = "acending"\n', "Did you mean 'ascending'"),
        (TRAP + P3 + "threshold = []\n", "an empty list"),
        (TRAP + P3 + "".join(f"k{i} = [1, 2, 3]\n" for i in range(40)), "the limit is 10,000"),
        (TRAP + '[[algorithms]]\nfunction = "own.py:f"\n', r"cannot be called as f\(objective, size, rng\)"),
    ],
)
def test_a_bad_job_is_named_with_its_fix(tmp_path, text, message):
    write_job(tmp_path, "def f(x):\n    return 0\n", "own.py")
    write_job(tmp_path, "\n1 / 0\n", "bad.py")
    with pytest.raises(gb.InputError, match=f"job.toml.*{message}"):
        make_plan(write_job(tmp_path, text), Cuts())


@pytest.mark.slow
def test_bad_input_exits_with_2_before_anything_is_made(tmp_path):
    for arguments in (["quik"], ["quick", "--problem", "tarp5"], [write_job(tmp_path, TRAP)]):
        output = run(SWEEP, *arguments, "--out", tmp_path / "out", expect=2)
        assert output.startswith("Error: ") and output.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_ids_and_seeds_follow_from_content_alone(tmp_path):
    plain = ids(tmp_path, TRAP + P3)
    assert len(plain) == 100
    assert plain == ids(tmp_path, TRAP + '[[algorithms]]\nname = "x"\npreset = "gomea-p3"\nthreshold = 0.8\n')
    assert plain < ids(tmp_path, "repeats = 60\n" + P3.replace("cg", "g") + P3 + TRAP.replace("10,", "30, 10,"))
    limited = "max_evaluations = 1e4\n" + TRAP + P3
    assert not plain & ids(tmp_path, limited)
    assert ids(tmp_path, TRAP + P3, "seed") == ids(tmp_path, limited, "seed")
    assert not ids(tmp_path, TRAP + P3, "seed") & ids(tmp_path, "seed = 1\n" + TRAP + P3, "seed")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_as_people_save_it_is_the_same_job(tmp_path, encoding):
    (tmp_path / "odd.toml").write_bytes(f"# Müller\n{(TRAP + P3).upper()}".replace("\n", "\r\n").encode(encoding))
    assert {row["run_id"] for row in runs_of(tmp_path / "odd.toml")} == ids(tmp_path, TRAP + P3)


def test_files_cycle_in_natural_order_without_their_optimum_files(tmp_path):
    for i in (10, 2, 1):
        write_job(tmp_path, f"2 1\n1 2 {i}\n", f"g{i}.txt")
        write_job(tmp_path, str(i), f"g{i}.bkv")
    job = write_job(tmp_path, 'repeats = 4\n[[problems]]\nname = "mine"\nfiles = "g*"\n' + P3)
    assert [row["target"] for row in runs_of(job)] == [1, 2, 10, 1]


@pytest.mark.slow
@pytest.mark.parametrize(("job", "count"), [("design-search", 96), ("parameterless-search", 288)])
def test_the_searches_have_the_papers_variants(tmp_path, job, count):
    assert run(SWEEP, job, "--dry-run", "--max-size", 40, cwd=tmp_path).startswith(f"{count} variants")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("job", shipped_jobs())
def test_shipped_jobs_can_be_cut_down(job):
    size = {"pbo": 100, "applied": 200, "submodular": 4039}.get(job, 64)  # those suites have one size a problem
    whole, cut = (make_plan(find_job(job), cuts) for cuts in (Cuts(), Cuts(repeats=2, max_size=size)))
    assert {point.label for point in cut.points} == {point.label for point in whole.points}
    assert max(point.size for point in cut.points) <= size and cut.job.repeats == 2


def test_a_grid_over_schemes_gives_a_population_where_there_is_one(tmp_path):
    job = write_job(tmp_path, TRAP + '[[algorithms]]\npreset = ["gomea", "p3"]\npopulation = [4, 8]\n')
    assert [v.label for v in make_plan(job, Cuts()).variants] == [
        "gomea population=4",
        "gomea population=8",
        "p3",
    ]
    assert [v.label for v in make_plan(job, Cuts(algorithms=["P3,*=8"])).variants] == [
        "gomea population=8",
        "p3",
    ]


def test_a_fuller_sweep_redoes_only_what_no_longer_applies(tmp_path):
    job, out = write_job(tmp_path, "repeats = 20\n" + TRAP + P3), tmp_path / "out"
    assert sweep_here(job, out, repeats=10, max_evaluations=400, max_seconds=60) == 20
    solved = gb.load_results(out).solved.sum()
    assert 0 < solved < 20
    assert sweep_here(job, out, repeats=10, max_evaluations=400) == 0
    assert sweep_here(job, out) == 40 - solved
    assert sweep_here(job, out) == 0
    assert "40 runs: 40 done, 0 to run" in run(SWEEP, job, "--out", out, "--dry-run")
