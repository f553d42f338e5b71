"""The real schedulers take minutes, so their tests run only on request."""

import os

import pytest


@pytest.fixture(autouse=True)
def _on_request():
    if not os.environ.get("GOMEA_BENCH_TEST_SCHEDULERS"):
        pytest.skip("set GOMEA_BENCH_TEST_SCHEDULERS=1 to try the real schedulers")
