import os
import signal

import pytest
from hypothesis import settings

from benchmarks import public

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell starts background jobs with SIGINT ignored, and the Ctrl-C tests and their children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def instances():
    if not (folder := os.environ.get("GOMEA_BENCH_TEST_INSTANCES")):
        pytest.skip(f"set GOMEA_BENCH_TEST_INSTANCES to {public.HELP}")
    return public.instance_folder(folder)


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch, tmp_path):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setenv("GOMEA_BENCH_CATALOGUE", str(tmp_path / "own-catalogue"))
