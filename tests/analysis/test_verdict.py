"""The report's opening, and its one table of ranks."""

import pandas as pd
import pytest

from gomea_bench.analysis import load_study, ranking, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.analysis.report import verdict
from gomea_bench.analysis.report.terminal_summary import summary_table
from tests.results.ioh_logs import write_info


def study_of(folder, ends, runs=11):
    """`ends` has, for each algorithm and PBO function, the evaluation and value of its first run's last improvement."""
    for name, own in ends.items():
        for number, (count, y) in own.items():
            made = [(1, 9000, [(1, 1, 1), (count + i, y, y)]) for i in range(runs)]
            write_info(folder / name, number, made, name=name)
    return load_study(folder)


def opening(study):
    return " ".join(verdict.sentences(study.runs, ranking.standings(study.runs), tables.pairwise_tests(study.runs)))


ENDS = {
    "a": {1: (100, 100), 2: (100, 100), 7: (50, 90), 9: (10, 100), 10: (50, 80)},
    "b": {1: (200, 100), 2: (101, 100), 7: (50, 80), 9: (10, 100), 10: (50, 90)},
    "c": {1: (300, 100), 2: (300, 100), 7: (50, 70), 9: (90, 100), 10: (50, 70)},
}


@pytest.mark.slow
def test_it_says_who_won_where_and_how_sure_that_is(tmp_path):
    said = opening(study := study_of(tmp_path, ENDS))
    assert "Over 5 problems, a has the best mean rank, 1.30, ahead of b with 1.70." in said
    assert "significant over all but b." in said and "shared on pbo-9." in said and "more repeats" not in said
    assert "a wins clearly on pbo-1, pbo-7, and is first, but not clearly, on pbo-2. b wins clearly on pbo-10." in said
    page = write_report(study, tmp_path / "report").read_text()
    assert page.index("a wins clearly") < page.index("Runs analysed") and "Average ranks" not in page
    assert list(pd.read_csv(tmp_path / "report/mean-ranks.csv").mean_rank) == pytest.approx([1.3, 1.7, 3])
    assert (tmp_path / "report/ranks.csv").exists() and (tmp_path / "report/critical-difference.pdf").exists()


def test_few_runs_give_no_clear_win(tmp_path):
    said = opening(study_of(tmp_path, ENDS, runs=3))
    assert "wins clearly" not in said and "No win can be clear with 3 runs" in said


def test_algorithms_that_never_meet_have_no_winner(tmp_path):
    assert "no winner" in opening(study_of(tmp_path, {"a": {1: (9, 100)}, "b": {2: (9, 100)}}))


def test_the_terminal_names_the_same_leader_as_the_page(tmp_path):
    ends = {f"a{i}": {1: (100 * i, 100), 2: (100 * i, 100)} for i in range(1, 9)}
    ends["a8"] |= dict.fromkeys((7, 8, 9, 10), (9, 100))  # which no other has run
    study = study_of(tmp_path, ends, runs=2)
    assert "a1 has the best mean rank" in opening(study) and "of 8: a1, a2, a3." in summary_table(study.runs).caption
