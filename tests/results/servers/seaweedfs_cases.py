"""Sweeps on a private Ray into a real S3 server, with faults. test_in_namespace.py runs these."""

import contextlib
import random
import shutil
import signal
import time

import pandas as pd
import psutil
import pytest

import gomea_bench as gb
from benchmarks import object_stores
from gomea_bench.commands.report import report
from gomea_bench.experiment.replaying.repeating import replay
from gomea_bench.experiment.status import read_status
from gomea_bench.paths import cache_folder
from gomea_bench.results.folders import locate
from gomea_bench.results.writing.holding import SECONDS_VARIABLE
from tests.experiment.test_replay import KINDS, swept
from tests.experiment.test_sweep import KILLS, family, slow_job
from tests.helpers import SWEEP, alive, environment, findings, run, start, stored_count, sweep_here, wait_for

assert object_stores.is_isolated(), "these cases run only in a network namespace of their own"

LEASE_SECONDS = 6
REPEATS_PER_START = 15  # so that the job outlasts all the faults


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with object_stores.seaweedfs(tmp_path_factory.mktemp("seaweedfs")).running() as running:
        yield running


class Sweeps:
    """Starts slow sweeps of one job, and ends them all."""

    def __init__(self, job, url):
        self._arguments = job, "--out", url, "--no-report", "--workers", 1
        self._url = url
        self._log = job.with_name("sweep.log")
        self._started = []

    def start(self):
        settings = environment(PAUSE=0.008, **{SECONDS_VARIABLE: LEASE_SECONDS})
        with self._log.open("a") as log:
            self._started.append(start(SWEEP, *self._arguments, env=settings, stdout=log))
        return self._started[-1]

    def start_and_store(self):
        before = stored_count(self._url)
        sweep = self.start()
        wait_for(lambda: stored_count(self._url) > before or sweep.poll() is not None or time.sleep(0.2))
        assert sweep.poll() is None, self.output()
        return sweep

    def output(self):
        return self._log.read_text()

    def kill(self, sweep):
        sweep.send_signal(signal.SIGSTOP)  # so that it starts nothing after its processes are listed
        children = family(sweep)
        sweep.kill()
        sweep.wait()
        wait_for(lambda: not alive(children), 60)

    def close(self):
        for sweep in self._started:
            with contextlib.suppress(psutil.NoSuchProcess):
                if sweep.poll() is None:
                    self.kill(sweep)


def test_kills_a_restart_and_other_writers_change_no_run(server, tmp_path):
    job, expected = slow_job(tmp_path, REPEATS_PER_START * (KILLS + 4))
    url = locate("s3://bucket/faults")
    rng = random.Random(0)
    with contextlib.closing(Sweeps(job, url)) as sweeps:
        for kill in range(KILLS):
            if kill % 2:  # while it starts
                sweep = sweeps.start()
                time.sleep(rng.uniform(1, 4))
            else:
                sweep = sweeps.start_and_store()
                time.sleep(rng.uniform(0, 2))
            saved = set(gb.load_results(url).run_id)
            sweeps.kill(sweep)
            assert saved <= set(gb.load_results(url).run_id) and not read_status(url).running

        first = sweeps.start_and_store()
        assert f"process {first.pid}" in run(SWEEP, job, "--out", url, expect=2)

        server.kill()
        wait_for(lambda: "finished runs are kept in" in sweeps.output())
        server.start()
        wait_for(lambda: "can be reached again" in sweeps.output())

        # The outage let its lease run out. A renewal that is still under way would look like life after the pause.
        wait_for(lambda: read_status(url).running or time.sleep(0.2))
        first.send_signal(signal.SIGSTOP)
        wait_for(lambda: not read_status(url).running or time.sleep(0.5))
        second = sweeps.start_and_store()
        first.send_signal(signal.SIGCONT)
        assert first.wait(120) == 1 and "another sweep took over" in sweeps.output()
        assert read_status(url).running
        sweeps.kill(second)
        assert "Traceback" not in sweeps.output()

    # The disk is empty but for the compiled kernels, which only save time.
    shutil.copytree(cache_folder(), tmp_path / "cache", ignore=shutil.ignore_patterns("spool", "code"))
    (tmp_path / "empty").mkdir()
    before = gb.load_results(url)
    assert 0 < len(before) < len(expected)
    settings = environment(GOMEA_BENCH_CACHE=tmp_path / "cache")
    run(SWEEP, job, "--out", url, "--no-report", env=settings, cwd=tmp_path / "empty")
    pd.testing.assert_frame_equal(findings(url), expected)
    assert set(before.finished) < set(gb.load_results(url).finished)  # none was run again


@pytest.mark.filterwarnings("error:run .* does not match")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_run_is_replayed_from_the_bucket(server, tmp_path, kind):
    url = swept(tmp_path, *KINDS[kind], out=locate(f"s3://bucket/{tmp_path.name}"))
    stored = gb.load_results(url).iloc[-1]
    assert replay(url, stored.run_id).evaluations == stored.evaluations


def test_the_report_is_written_beside_the_runs_and_no_file_holds_a_key(server, tmp_path, capsys):
    url = swept(tmp_path, *KINDS["scrambled"], out=locate("s3://bucket/reported"))
    report([str(url)], ioh=True)
    assert f"Report: {url}/report/index.html" in capsys.readouterr().out
    names = url.list_files(recursive=True)
    assert {"report/index.html", "report/summary.csv"} <= names.keys()
    assert any(name.startswith("report/ioh/") for name in names)
    assert not any(b"test-writer" in (url / name).read_bytes() for name in names)


def test_wrong_keys_and_a_missing_bucket_stop_a_sweep_and_a_reader_may_look(server, tmp_path, monkeypatch):
    job, _ = slow_job(tmp_path, repeats=1)
    url = locate("s3://bucket/keys")
    sweep_here(job, url, stop_after=1)
    with pytest.raises(gb.InputError, match="bucket does not exist"):
        sweep_here(job, locate("s3://absent/keys"), change=pytest.fail)
    for name, value in object_stores.READER.items():
        monkeypatch.setenv(name, value)
    assert read_status(url).done == 1
    with pytest.raises(gb.InputError, match=r"cannot write .*access is denied"):
        sweep_here(job, url, change=pytest.fail)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    with pytest.raises(gb.InputError, match="access is denied"):
        sweep_here(job, url, change=pytest.fail)
