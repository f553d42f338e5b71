"""Races, with real runs but without Ray, except for the last test."""

import io
import random
from datetime import UTC, datetime

import pandas as pd
import pytest
from rich.console import Console

import gomea_bench as gb
from gomea_bench.analysis import load_study
from gomea_bench.analysis.report.race_sections import add_race, race_verdict
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.statistics.race import race_tables
from gomea_bench.analysis.statistics.samples import independent_values, with_costs
from gomea_bench.experiment.driver import run_stages
from gomea_bench.experiment.dry_run import describe
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.experiment.racing.schedule import rounds_of
from gomea_bench.experiment.replaying.repeating import replay
from gomea_bench.experiment.worker import failure, run_order
from gomea_bench.results.races import read_race, unfinished_race
from gomea_bench.results.store import open_store
from tests.helpers import sweep_here, write_job

# Univariate mixing cannot solve a trap, so half of this grid is hopeless.
GRID = """
repeats = 6
max_evaluations = 2e5
problems = [{ name = "trap5", sizes = [20, 40] }]
[[algorithms]]
preset = "gomea-p3"
linkage = ["tree", "univariate"]
hill_climber = ["none", "single"]
"""
BISECTED = """
repeats = 4
bisections = 2
max_evaluations = 1e5
problems = [{ name = "trap5", sizes = [10] }]
[[algorithms]]
preset = "gomea"
population = "bisection"
hill_climber = ["none", "single"]
donor_search = [true, false]
"""
SAMPLER = """
def sample(objective, size, rng, share, race=None):
    assert race == "own"
    while True:
        objective((rng.random(size) < share).astype("uint8"))

def ones(x):
    return int(x.sum())
"""
NO_TARGET = """
repeats = 4
max_evaluations = 20
problems = [{ objective = "mine.py:ones", sizes = [30], minimize = MINIMIZE }]
[[algorithms]]
function = "mine.py:sample"
share = [0.1, 0.3, 0.5, 0.7, 0.9]
race = "own"
"""


class Killed(Exception):
    pass


def race_here(job, folder, order=0, stop_after=None, change=lambda row: row, retry_failed=False, **cuts):
    """A race whose runs end in a random order, as on several workers. Returns how many runs it made."""
    rng, made = random.Random(order), 0

    def run_stage(stage, title, on_row):
        nonlocal made
        while unfinished := [work for work in stage if work.current]:
            work = rng.choice(unfinished)
            repeats = work.current
            rng.shuffle(repeats.waiting)
            for run in repeats.take(1):
                if made == stop_after:
                    raise Killed
                row = change(run.columns() | run_order(run.spec()) | {"finished": datetime.now(UTC)})
                if repeats.accept(run, row):
                    store.add(row)
                on_row(row)
                made += 1
            work.advance()

    with open_store(folder, print) as store:
        run_stages(make_plan(job, Cuts(race=True, **cuts), folder=folder), store, retry_failed, run_stage)
    return made


def places(folder):
    return race_tables(load_study(folder)).places


@pytest.fixture
def job(tmp_path):
    return write_job(tmp_path, GRID)


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raced")
    race_here(write_job(folder, GRID), folder / "out")
    return folder / "out"


def test_hopeless_variants_are_stopped_and_dropped(raced):
    table = places(raced)
    assert table.place.tolist() == [1, 2, 3, 4]
    assert table.finalist.tolist() == table.algorithm.str.contains("tree").tolist() == [True, True, False, False]
    assert table.reason[2:].str.contains("stopped or unsolved").all()
    assert table.left_in_round[2:].tolist() == [1, 1]
    stored = gb.load_results(raced)
    assert stored.evaluations[stored.linkage == "univariate"].max() <= 40_000


def test_tables_hold_only_the_final_and_its_seeds_are_fresh(raced):
    study, stored = load_study(raced), gb.load_results(raced)
    assert study.runs.groupby(["size", "algorithm"]).repeat.agg(list).tolist() == [list(range(6))] * 2
    assert study.runs.solved.all() and set(study.runs["size"]) == {40} and study.notes == []
    of_rounds = stored[stored.race_round.notna()]
    assert 40 in set(of_rounds["size"])
    assert not set(study.runs.seed) & set(of_rounds.seed)


def test_a_stopped_run_of_a_dropped_variant_can_be_replayed(raced):
    stopped = gb.load_results(raced).query("status == 'evaluation_limit' and linkage == 'univariate'").iloc[0]
    result = replay(raced, stopped.run_id)
    assert (result.evaluations, result.fitness) == (stopped.evaluations, stopped.fitness)


def test_the_report_has_a_row_for_each_variant(raced, tmp_path):
    report = Report(tmp_path)
    add_race(report, load_study(raced))
    table = pd.read_csv(tmp_path / "race.csv")
    assert table.place.tolist() == [1, 2, 3, 4]
    assert report.sections[0].text.startswith(f"{table.algorithm[0]} is first of the 2 finalists in a race of 4")


def test_a_killed_race_resumes_to_the_same_outcome_in_any_order(job, raced, tmp_path):
    out = tmp_path / "out"
    with pytest.raises(Killed):
        race_here(job, out, order=1, stop_after=3)
    study = load_study(out)
    assert study.runs.empty and "round 1 of 1" in study.notes[0] and unfinished_race(out).runs_left > 0
    assert race_tables(study).places.place.isna().all()

    in_rounds = gb.load_results(raced).race_round.count()
    with pytest.raises(Killed):
        race_here(job, out, order=2, stop_after=in_rounds + 4)
    tables = race_tables(load_study(out))
    assert tables.places.place.isna().tolist() == [True, True, False, False]
    assert "final is not finished" in race_verdict(tables)

    race_here(job, out, order=3)
    assert read_race(out) == read_race(raced)
    assert gb.load_results(out).run_id.tolist() == gb.load_results(raced).run_id.tolist()
    assert race_here(job, out) == 0


def test_a_full_sweep_reuses_the_runs_that_were_not_stopped(job, tmp_path):
    cuts = {"max_size": 20, "max_evaluations": 30_000}
    race_here(job, tmp_path / "both", **cuts)
    of_the_race = gb.load_results(tmp_path / "both")
    made = sweep_here(job, tmp_path / "both", **cuts)
    sweep_here(job, tmp_path / "full", **cuts)
    both, full = load_study(tmp_path / "both"), load_study(tmp_path / "full")
    columns = ["algorithm", "repeat", "seed", "evaluations", "status", "max_evaluations"]
    pd.testing.assert_frame_equal(both.runs[columns], full.runs[columns])
    assert (of_the_race.status == "evaluation_limit").any()
    assert made == 24 - (of_the_race.solved & of_the_race.seed.isin(full.runs.seed)).sum() <= 12
    assert race_tables(both) is None

    # The other way round, the rounds read what a stop would have given from the complete runs.
    assert race_here(job, tmp_path / "full", **cuts) == 2
    assert read_race(tmp_path / "full").entrants == read_race(tmp_path / "both").entrants


def test_kept_and_gray_box_variants_go_to_the_final(tmp_path):
    job = write_job(tmp_path, GRID.replace('"univariate"', '"univariate", "true"'))
    race_here(job, tmp_path / "out", max_size=20, max_evaluations=9000, race_keep=["*univariate*none"], repeats=2)
    table = places(tmp_path / "out")
    assert table.finalist.sum() == 5
    assert table.reason[2] == "kept by request" and "univariate" in table.algorithm[2]
    assert table.place.dropna().tolist() == [1, 2, 3, 4]
    assert table.reason[table.place.isna()].str.startswith("gray-box").tolist() == [True, True]


def test_an_unknown_name_to_keep_is_refused(job):
    with pytest.raises(gb.InputError, match=r"race_keep: .*gomea-p4"):
        make_plan(job, Cuts(race=True, race_keep=["gomea-p4"]))


def test_several_objectives_are_refused(tmp_path):
    text = 'max_evaluations = 9\nalgorithms = [{ preset = "gsemo" }]\n[[problems]]\nsizes = [10]\n'
    job = write_job(tmp_path, text + 'combine = ["onemax", "trap5"]')
    with pytest.raises(gb.InputError, match="a race needs one objective"):
        make_plan(job, Cuts(race=True))


@pytest.mark.parametrize(("minimize", "best"), [("true", "0.1"), ("false", "0.9")])
def test_without_a_target_final_fitness_decides(tmp_path, minimize, best):
    write_job(tmp_path, SAMPLER, "mine.py")
    race_here(write_job(tmp_path, NO_TARGET.replace("MINIMIZE", minimize)), tmp_path / "out")
    assert f"share={best}" in places(tmp_path / "out").algorithm[0]
    assert set(gb.load_results(tmp_path / "out").evaluations) == {20}


@pytest.mark.slow
def test_a_variant_that_crashes_is_dropped_until_it_is_retried(job, raced, tmp_path):
    winner = places(raced).algorithm[0]
    two = {"algorithms": ["*tree*"], "repeats": 2}
    job.write_text("race_finalists = 1" + GRID)
    race_here(
        job, tmp_path / "out", change=lambda row: row | failure("x") if row["algorithm"] == winner else row, **two
    )
    assert places(tmp_path / "out").set_index("algorithm").reason[winner].endswith("1 of its runs failed")
    assert race_here(job, tmp_path / "out", **two) == 0
    assert race_here(job, tmp_path / "out", retry_failed=True, **two) > 0
    assert not places(tmp_path / "out").reason.str.contains("failed").any()


@pytest.mark.slow
def test_with_bisection_the_final_has_one_value_for_each_bisection(tmp_path):
    job = write_job(tmp_path, BISECTED)
    race_here(job, tmp_path / "a", order=1)
    race_here(job, tmp_path / "b", order=2)
    assert read_race(tmp_path / "a") == read_race(tmp_path / "b")
    study, stored = load_study(tmp_path / "a"), gb.load_results(tmp_path / "a")
    assert independent_values(with_costs(study.runs)).groupby("algorithm").size().tolist() == [2, 2]
    assert not set(study.runs.seed) & set(stored.seed[stored.race_round.notna()])
    assert gb.load_bisections(tmp_path / "a").bisection_id.nunique() == 4

    sweep_here(job, tmp_path / "a")
    sweep_here(job, tmp_path / "full")
    both, full = (load_study(tmp_path / name).runs[["algorithm", "seed", "evaluations"]] for name in ("a", "full"))
    pd.testing.assert_frame_equal(*(each.sort_values("seed", ignore_index=True) for each in (both, full)))


def test_rounds_halve_the_grid_and_climb_through_the_sizes(tmp_path):
    text = GRID.replace("[20, 40]", "[10, 20, 40, 80, 160]") + "donor_search = [true, false]\n"
    text += "tournament = [true, false]\nforced_improvement = [true, false]"
    plan = make_plan(
        write_job(tmp_path, "largest_only = true" + text.replace("univariate", "random-tree")), Cuts(race=True)
    )
    rounds = rounds_of(plan)
    assert [(each.entrants, each.survivors) for each in rounds] == [(32, 16), (16, 8), (8, 4), (4, 3)]
    assert [each.sizes for each in rounds] == ["trap5 20", "trap5 40", "trap5 80", "trap5 160"]


def test_a_dry_run_shows_the_rounds_or_the_finalists(job, raced, tmp_path):
    def printed(folder):
        describe(make_plan(job, Cuts(race=True)), folder, console := Console(file=io.StringIO(), width=200))
        return console.file.getvalue()

    assert "round 1 of 1, with 4 of 4 variants left" in printed(tmp_path / "new")
    assert "12 runs: 12 done" in printed(raced)
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_a_race_on_ray_has_the_same_outcome(job, raced, tmp_path):
    runs = gb.run_job(job, tmp_path / "out", race=True, workers=2)
    assert read_race(tmp_path / "out") == read_race(raced)
    assert sorted(runs.run_id) == sorted(load_study(raced).runs.run_id)
