"""Leases and the spool, on a made-up bucket. `servers/` has the tests with real clients."""

import contextlib
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench.errors import SweepError
from gomea_bench.results import leases, store, urls
from gomea_bench.results.folders import locate
from gomea_bench.results.publishing import published_to
from gomea_bench.results.store import open_store
from gomea_bench.results.writing import spool
from gomea_bench.results.writing.holding import FolderInUse, LeaseLost
from tests.helpers import wait_for
from tests.results.fake_bucket import LEASE_SECONDS, FakeBucket


@pytest.fixture
def bucket(tmp_path, monkeypatch):
    return FakeBucket(tmp_path, monkeypatch)


def add_runs(sweep, numbers):
    for number in numbers:
        sweep.add({"run_id": f"{number:016}", "status": "solved", "finished": datetime.now(UTC)})
    sweep.flush()


def stored_numbers(folder):
    """As pandas sees them, so a run that is stored twice shows."""
    return sorted(map(int, pd.read_parquet(folder / "runs").run_id))


def lease_of_another_machine(folder, **changes):
    lease = leases.Lease.for_this_process(1, LEASE_SECONDS, has_flock=False)
    lease = replace(lease, renewals=1, host="far", boot="far", process_space="far", **changes)
    lease.write(folder)
    return lease


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("s3://bucket/a/b/", "s3://bucket/a/b"),
        (Path("gs://bucket"), "gs://bucket"),
        ("file:///data/my%20runs", "/data/my runs"),
        (Path("file:///data/x"), "/data/x"),
    ],
)
def test_a_url_means_its_place(given, meant):
    assert str(locate(given)) == meant


@pytest.mark.parametrize(
    "url",
    ["s3://key:hush@bucket/x", "s3://key:hu/sh@bucket", "s3://bucket/x?secret=hush", "ftp://a:hush@host", "s3://"],
)
def test_a_url_with_credentials_is_refused_without_repeating_them(url):
    with pytest.raises(gb.InputError, match="URL") as refusal:
        locate(url)
    assert "hu" not in str(refusal.value)


def test_the_endpoint_and_region_come_from_the_environment_or_the_profile(tmp_path, monkeypatch):
    (tmp_path / "config").write_text("[profile lab]\nregion = eu-west-1\nendpoint_url = http://127.0.0.1:1\n")
    for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "AWS_REGION", "AWS_DEFAULT_REGION"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "lab")
    assert urls.s3_options().items() >= {"region": "eu-west-1", "endpoint_override": "http://127.0.0.1:1"}.items()
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:2")
    assert urls.s3_options()["endpoint_override"] == "http://127.0.0.1:2"


def test_a_denied_write_is_named_without_the_key(bucket, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "AKIAHUSH")
    bucket.fail("AWS Error ACCESS_DENIED for AKIAHUSH", when=lambda kind, path: kind == "write")
    with pytest.raises(gb.InputError, match="access is denied") as refusal, open_store(bucket.url, print):
        pass
    assert "AKIAHUSH" not in str(refusal.value)


def test_of_sweeps_that_start_at_once_exactly_one_gets_the_folder(bucket):
    count = 4
    all_have_looked = threading.Barrier(count)
    all_have_tried = threading.Barrier(count)
    has_written = set()

    def hold_back_the_first_write(kind, path):
        if kind == "write" and threading.current_thread().name.startswith("rival") and len(has_written) < count:
            has_written.add(threading.get_ident())
            all_have_looked.wait(20)

    def sweep(_):
        with contextlib.suppress(FolderInUse), open_store(bucket.url, print):
            all_have_tried.wait(20)
            return True
        all_have_tried.wait(20)
        return False

    bucket.before = hold_back_the_first_write
    with ThreadPoolExecutor(count, thread_name_prefix="rival") as threads:
        assert sum(threads.map(sweep, range(count))) == 1


@pytest.mark.parametrize("offset", [-3600, 3600])
def test_a_lease_is_judged_by_its_renewals_whatever_the_clocks_say(bucket, offset):
    bucket.clock_offset = offset
    lease = lease_of_another_machine(bucket.url, seconds=60, renewed=0)
    assert leases.latest_sweep(bucket.url) == (lease, True)

    def renew(message):
        replace(lease, renewals=2, seconds=LEASE_SECONDS).write(bucket.url)

    with pytest.raises(FolderInUse, match="on far"), open_store(bucket.url, renew):
        pass
    with open_store(bucket.url, print):  # it has not been renewed again
        assert leases.latest_sweep(bucket.url)[0].host != "far"
    assert not leases.latest_sweep(bucket.url)[1]


def test_the_lease_of_a_dead_process_on_this_machine_is_not_waited_for(tmp_path, bucket):
    own = leases.Lease.for_this_process(1, seconds=3600, has_flock=False)
    in_an_ended_container = replace(own, renewals=1, has_flock=True, host="container", process_space="other")
    with_a_reused_id = replace(own, renewals=1, process_start=own.process_start - 100)
    for folder, lease in ((tmp_path, in_an_ended_container), (bucket.url, with_a_reused_id)):
        lease.write(folder)
        with open_store(folder, pytest.fail):
            assert lease.name not in leases.lease_files(folder)


def test_runs_wait_in_the_spool_while_the_store_is_away(bucket):
    messages = []
    with open_store(bucket.url, messages.append) as sweep:
        bucket.fail()
        add_runs(sweep, range(3))
        add_runs(sweep, range(3, 5))
        time.sleep(LEASE_SECONDS + 0.1)
        sweep.tend()
        assert len(bucket.spooled()) == 2 and "does not answer" in messages[0]
        bucket.mend()
        wait_for(lambda: not bucket.spooled(), 20)
    assert stored_numbers(bucket.folder) == list(range(5))


@pytest.mark.parametrize("swept_elsewhere", [False, True])
def test_the_next_sweep_uploads_a_spool_unless_another_came_between(bucket, monkeypatch, swept_elsewhere):
    monkeypatch.setattr(spool, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(SweepError, match="newest runs are kept in"), open_store(bucket.url, print) as sweep:
        add_runs(sweep, [0])
        sweep.flush(wait=True)
        bucket.fail(when=lambda kind, path: "/runs" in path)
        add_runs(sweep, [1])
    bucket.mend()
    if swept_elsewhere:
        with monkeypatch.context() as patch:
            patch.setattr(bucket, "cache", bucket.root / "other cache")
            with open_store(bucket.url, print):
                pass
    with open_store(bucket.url, print) as sweep:
        sweep.recover(["run_id"])
    assert stored_numbers(bucket.folder) == ([0] if swept_elsewhere else [0, 1]) and not bucket.spooled()


@pytest.mark.parametrize("other_has_ended", [False, True])
@pytest.mark.parametrize("paused_in", ["adding", "merging"])
def test_a_sweep_that_is_paused_in_a_write_past_its_lease_doubles_no_run(bucket, paused_in, other_has_ended):
    def pause_while_another_sweeps(kind, path):
        if kind != "write" or "/runs/" not in path:
            return
        bucket.fail(when=lambda kind, path: kind == "write" and path.endswith(lease))
        bucket.cache = bucket.root / "other cache"
        time.sleep(LEASE_SECONDS + 0.1)
        other = others.enter_context(open_store(bucket.url, print))
        found = {int(run_id) for table in other.recover(["run_id"]) for run_id in table["run_id"].to_pylist()}
        add_runs(other, set(range(6)) - found)
        other.compact(least=1)
        if other_has_ended:
            others.close()

    with contextlib.ExitStack() as others, pytest.raises(LeaseLost), open_store(bucket.url, print) as sweep:
        (lease,) = leases.lease_files(bucket.url)
        add_runs(sweep, [0])
        add_runs(sweep, [1])
        sweep.flush(wait=True)
        bucket.before = pause_while_another_sweeps
        if paused_in == "adding":
            add_runs(sweep, [2, 3])
        else:
            sweep.compact(least=2)
    assert stored_numbers(bucket.folder) == list(range(6))


def test_a_failure_at_any_request_loses_and_doubles_nothing(bucket, monkeypatch):
    monkeypatch.setattr(store, "_COMPACT_AT", 3)
    with open_store(bucket.url, print) as sweep:
        for failing in range(1, 16):
            unlucky = bucket.requests + failing
            bucket.fail(when=lambda kind, path, unlucky=unlucky: bucket.requests == unlucky)
            add_runs(sweep, [failing])
            sweep.compact(least=2)
    assert stored_numbers(bucket.folder) == list(range(1, 16))


def test_a_failure_while_tidying_at_the_end_leaves_no_run_twice(bucket):
    failures = iter([True])
    with open_store(bucket.url, print) as sweep:
        add_runs(sweep, [1])
        sweep.flush(wait=True)
        [part] = (bucket.folder / "runs").iterdir()
        part.with_name("part-late.parquet").write_bytes(part.read_bytes())
        bucket.fail(when=lambda kind, path: path.endswith("redone") and next(failures, False))
    assert next(failures, None) is None
    assert stored_numbers(bucket.folder) == [1]


def test_an_upload_replaces_the_last_one_and_keeps_the_users_files(bucket):
    (bucket.url / "notes.txt").write_bytes(b"mine")
    for names in (["old.csv", "index.html"], ["index.html"]):
        with published_to(bucket.url) as local:
            for name in names:
                (local / name).write_text(json.dumps(names))
    assert {path.name for path in bucket.folder.glob("[!.]*")} == {"index.html", "notes.txt"}
    assert (bucket.folder / "index.html").read_text() == '["index.html"]'
