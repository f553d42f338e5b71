"""A checkpoint on a full disk, replaced while open, or without locks; and resuming inside a batch."""

import errno
import fcntl
import os
import resource
import shutil
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gomea_bench as gb


def answer(optimizer, count):
    for _ in range(count):
        optimizer.tell(x := optimizer.ask(), int(x.sum()))


def save_by_renaming(log, data):
    log.with_name("draft").write_bytes(data)
    log.with_name("draft").replace(log)


MISHAPS = {
    "an older copy is saved by renaming": save_by_renaming,
    "an older copy is saved in place": lambda log, older: log.write_bytes(older),
    "an older copy is saved in UTF-16": lambda log, older: save_by_renaming(log, older.decode().encode("utf-16")),
    "it is emptied": lambda log, _: log.write_bytes(b""),
    "it is deleted": lambda log, _: log.unlink(),
    "its folder is deleted": lambda log, _: shutil.rmtree(log.parent),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_log_that_loses_records_while_open_gets_them_back(mishap, tmp_path):
    log = tmp_path / "lab" / "log"
    with gb.Optimizer("ea", size=20, checkpoint=log) as o:
        answer(o, 5)
    with gb.Optimizer("ea", size=20, checkpoint=log) as o:
        older = log.read_bytes()
        answer(o, 5)
        MISHAPS[mishap](log, older)
        with pytest.warns(UserWarning, match="replaced or deleted"):
            answer(o, 20)
        result = o.result
    with gb.Optimizer("ea", size=20, checkpoint=log) as o:
        assert o.result.evaluations == 30 and np.array_equal(o.result.trace, result.trace)


def test_optimize_goes_on_in_a_log_that_an_editor_has_saved(tmp_path):
    log = tmp_path / "log"
    gb.optimize(
        lambda x: save_by_renaming(log, log.read_bytes()) or 1, "ea", size=20, max_evaluations=9, checkpoint=log
    )
    assert len(gb.load_checkpoint(log)) == 9


@pytest.mark.parametrize("is_a_log", [False, True])
def test_another_file_in_its_place_is_left_alone_and_the_records_are_saved_beside_it(is_a_log, tmp_path):
    log, other = tmp_path / "log", tmp_path / "other"
    other.write_text("" if is_a_log else "my thesis")
    if is_a_log:
        with gb.Optimizer("ea", size=20, checkpoint=other) as o:
            o.tell(o.ask(), -7)
    with gb.Optimizer("ea", size=20, checkpoint=log) as o:
        answer(o, 5)
        save_by_renaming(log, other.read_bytes())
        with pytest.raises(gb.InputError, match=r"saved in .*log\.recovered"):
            o.ask()
    assert log.read_bytes() == other.read_bytes()
    with gb.Optimizer("ea", size=20, checkpoint=tmp_path / "log.recovered") as o:
        assert o.result.evaluations == 5


@pytest.mark.parametrize("room", [0, 1, 30, 60])
def test_a_write_that_meets_a_full_disk_changes_nothing_and_can_be_repeated(room, tmp_path):
    log, limits = tmp_path / "log", resource.getrlimit(resource.RLIMIT_FSIZE)
    with gb.Optimizer("ea", size=20, checkpoint=log) as o:
        answer(o, 3)
        x, before = o.ask(), log.read_bytes()
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + room, limits[1]))
        try:
            with pytest.raises(OSError, match="left as it was"):
                o.tell(x, 99)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert log.read_bytes() == before and o.result.evaluations == 3
        o.tell(x, 99)
    assert gb.load_checkpoint(log).value.tolist()[3:] == [99]


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    options = {"size": 8, "max_evaluations": 5}
    gb.optimize(np.sum, "ea", **options)  # compiling takes locks too
    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.warns(UserWarning, match="log cannot be locked"):
        gb.optimize(np.sum, "ea", checkpoint=tmp_path / "log", **options)
    assert len(gb.load_checkpoint(tmp_path / "log")) == 5


@pytest.mark.parametrize("crash_at", [1, 5, 8, 14])
@pytest.mark.parametrize("options", [{}, {"x0": np.eye(20, dtype=int)[:2]}], ids=["plain", "x0"])
def test_bayes_with_workers_resumes_as_the_same_run(crash_at, options, tmp_path):
    weights = np.random.default_rng(0).normal(size=20)

    def optimize(log, calls, crash_at=np.inf):
        def objective(x):
            if len(calls) >= crash_at:
                raise RuntimeError("crash")
            calls.append(x.tolist())
            time.sleep(x[:4].sum() / 1000)  # so that they do not finish in the order of their batch
            return weights @ x

        with ThreadPoolExecutor(4) as pool, warnings.catch_warnings(action="ignore"):
            return gb.optimize(
                objective, "bayes", size=20, max_evaluations=20, executor=pool, checkpoint=log, **options
            )

    undisturbed, resumed = [], []
    expected = optimize(tmp_path / "a", undisturbed)
    with pytest.raises(RuntimeError):
        optimize(tmp_path / "b", resumed, crash_at)
    result = optimize(tmp_path / "b", resumed)
    assert sorted(resumed) == sorted(undisturbed) and np.array_equal(result.trace, expected.trace)
