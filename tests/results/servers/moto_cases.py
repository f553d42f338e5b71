"""Folders in moto's imitation of S3. test_in_namespace.py runs these."""

import json

import pandas as pd
import pytest

import gomea_bench as gb
from benchmarks import object_stores
from gomea_bench.analysis import load_study
from gomea_bench.errors import SweepError
from gomea_bench.experiment.replaying.repeating import replay
from gomea_bench.experiment.status import read_status
from gomea_bench.results import urls
from gomea_bench.results.folders import locate
from tests.helpers import findings, sweep_here, write_job

assert object_stores.is_isolated(), "these cases run only in a network namespace of their own"

URL = locate("s3://bucket/study")
JOB = """
repeats = 3
problems = [{ name = "trap5", sizes = 10 }]
algorithms = [{ preset = "p3" }, { preset = "gomea-best", population = "bisection" }]
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """Swept into the bucket in two goes, and into the folder `local` beside it."""
    folder = tmp_path_factory.mktemp("moto")
    job = write_job(folder, JOB)
    sweep_here(job, folder / "local")
    with object_stores.moto(folder).running():
        sweep_here(job, URL, stop_after=2)
        sweep_here(job, URL)
        yield job


def test_pandas_finds_the_same_runs_as_in_a_local_folder(job):
    pd.testing.assert_frame_equal(findings(URL), findings(job.parent / "local"))
    assert sweep_here(job, URL) == 0


def test_every_reader_takes_the_url(job):
    local = job.parent / "local"
    assert gb.load_results(str(URL)).run_id.equals(gb.load_results(local.as_uri()).run_id)
    assert gb.load_bisections(str(URL)).population.equals(gb.load_bisections(local).population)
    runs = load_study(str(URL)).runs
    assert runs.evaluations.equals(load_study(local).runs.evaluations)
    assert replay(str(URL), runs.run_id[0]).evaluations == runs.evaluations[0]
    assert (read_status(str(URL)).done, read_status(str(URL)).remaining) == (6, 0)


def test_duckdb_reads_the_files_of_the_bucket(job, tmp_path):
    """They are copied first, since DuckDB would have to download its extension for S3."""
    duckdb = pytest.importorskip("duckdb")
    for name in (URL / "runs").list_files():
        (tmp_path / name).write_bytes((URL / "runs" / name).read_bytes())
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    totals = duckdb.connect(config=offline).sql(f"select count(*), sum(evaluations) from '{tmp_path}/*.parquet'")
    runs = gb.load_results(URL)
    assert totals.fetchall() == [(len(runs), runs.evaluations.sum())]


def test_a_missing_bucket_or_folder_is_named(job):
    for call in (lambda url: sweep_here(job, locate(url), change=pytest.fail), gb.load_results, read_status):
        with pytest.raises(gb.InputError, match="the bucket does not exist; create absent"):
            call("s3://absent/study")
    with pytest.raises(gb.InputError, match="holds no results"):
        load_study("s3://bucket/other")


def test_a_denied_write_stops_the_sweep_before_any_run(job):
    import boto3

    client = boto3.client("s3")
    client.create_bucket(Bucket="closed")
    rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:PutObject", "Resource": "arn:aws:s3:::closed/*"}
    client.put_bucket_policy(Bucket="closed", Policy=json.dumps({"Version": "2012-10-17", "Statement": [rule]}))
    with pytest.raises(gb.InputError, match=r"cannot write s3://closed/.*access is denied"):
        sweep_here(job, locate("s3://closed/study"), change=pytest.fail)


@pytest.mark.parametrize("url", ["s3://bucket/study", "gs://bucket/study"])
def test_a_store_that_does_not_answer_stops_the_sweep_before_any_run(job, monkeypatch, url):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:1")
    monkeypatch.setattr(urls, "_CONNECT_SECONDS", 0.2)
    monkeypatch.setattr(urls, "_ATTEMPTS", 1)
    with pytest.raises(SweepError, match="does not answer"):
        sweep_here(job, locate(url), change=pytest.fail)
