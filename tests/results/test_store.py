import contextlib
import errno
import fcntl
import os
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import gomea_bench as gb
from gomea_bench.analysis import load_study, tables
from gomea_bench.errors import SweepError
from gomea_bench.paths import cache_folder
from gomea_bench.results import schema
from gomea_bench.results.reading import run_files
from gomea_bench.results.schema import FORMAT_KEY
from gomea_bench.results.store import open_store
from tests.helpers import ROOT, findings, sweep_here, write_job

JOB = 'repeats = 6\nproblems = [{ name = "trap5", sizes = 20 }]\nalgorithms = [{ preset = "p3" }]'


@pytest.fixture
def folder(tmp_path):
    """Six files of one run each."""
    for repeats in range(1, 7):
        sweep_here(write_job(tmp_path, JOB), tmp_path / "out", repeats=repeats)
    return tmp_path / "out"


@pytest.mark.parametrize(("step", "survived"), [("replace", 0), ("unlink", 0), ("unlink", 3), ("unlink", 99)])
def test_compaction_survives_a_crash_at_any_step(folder, monkeypatch, step, survived):
    before, real, calls = findings(folder), getattr(Path, step), []

    def crashing(path, *arguments, **options):
        calls.append(path)
        if len(calls) > survived:
            raise SystemExit
        return real(path, *arguments, **options)

    with contextlib.suppress(SystemExit), open_store(folder, print) as store, monkeypatch.context() as patch:
        store.recover(["run_id"])
        patch.setattr(Path, step, crashing)
        store.compact()
    assert calls and len(gb.load_results(folder)) == 6
    assert sweep_here(folder.parent / "job.toml", folder) == 0
    assert findings(folder).equals(before) and len(run_files(folder)) == (6 if step == "replace" else 1)


def flip_a_data_byte(path):
    column = pq.read_metadata(path).row_group(0).column(0)
    data = bytearray(path.read_bytes())
    data[column.data_page_offset - 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage", [flip_a_data_byte, lambda p: p.write_bytes(p.read_bytes()[:-9]), lambda p: p.write_bytes(b"")]
)
def test_a_damaged_file_is_named_set_aside_and_redone(folder, damage, capsys):
    before, victim = findings(folder), run_files(folder)[0]
    damage(victim)
    content = victim.read_bytes()
    with pytest.raises(gb.InputError, match=f"{victim.name} is damaged"):
        gb.load_results(folder)
    assert sweep_here(folder.parent / "job.toml", folder) == 1
    assert victim.name in capsys.readouterr().out and (folder / "damaged" / victim.name).read_bytes() == content
    assert findings(folder).equals(before)


def test_a_newer_format_is_refused_and_left_alone(folder):
    path = run_files(folder)[0]
    pq.write_table(pq.read_table(path).replace_schema_metadata({FORMAT_KEY: "99"}), path)
    for attempt in (lambda: gb.load_results(folder), lambda: sweep_here(folder.parent / "job.toml", folder)):
        with pytest.raises(gb.InputError, match=r"format 99.*upgrade"):
            attempt()
    assert path.exists()


@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_results_of_every_format_open_whole(tmp_path, version):
    folder = shutil.copytree(ROOT / f"tests/fixtures/format-{version}", tmp_path / "old")
    runs, raw = gb.load_results(folder), pd.read_parquet(folder / "runs")
    assert set(runs.run_id) == set(raw.run_id) and set(raw.columns) <= set(runs.columns)
    expected = pd.read_csv(folder / "expected.csv")
    pd.testing.assert_frame_equal(tables.summary(load_study(folder).runs)[expected.columns], expected, False)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_still_keeps_two_sweeps_apart(folder, monkeypatch, number):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    job = folder.parent / "job.toml"
    with open_store(folder, print), pytest.raises(gb.InputError, match=f"in use .*process {os.getpid()}"):
        sweep_here(job, folder, repeats=7)
    assert sweep_here(job, folder, repeats=7) == 1


def test_kernels_are_not_cached_where_files_cannot_be_locked(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setenv("GOMEA_BENCH_CACHE", str(tmp_path))
    with pytest.warns(RuntimeWarning, match="cannot be locked"):
        assert not cache_folder.__wrapped__().is_relative_to(tmp_path)


def test_a_folder_that_is_moved_during_a_sweep_is_not_taken_for_a_full_disk(folder):
    def move(row):
        folder.rename(folder.with_name("moved"))
        return row

    with pytest.raises(SweepError, match="was moved or deleted"):
        sweep_here(folder.parent / "job.toml", folder, change=move, repeats=7)
    assert len(gb.load_results(folder.with_name("moved"))) == 6
