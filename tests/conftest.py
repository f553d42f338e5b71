import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell starts background jobs with SIGINT ignored, and the Ctrl-C tests and their children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the reference counts and public instances in ../shared")
    return SHARED


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch, tmp_path):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setenv("GOMEA_BENCH_CATALOGUE", str(tmp_path / "own-catalogue"))
