"""The report of 129,600 runs of 288 algorithms: its time and memory, its page's size, and how soon that is usable."""

import argparse
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import sync_playwright

import gomea_bench as gb
from benchmarks.overheads import CLI, Figure, measure

# Without these, Chromium connects to its makers in the background.
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_SWEEP = ["sweep", "parameterless-search", "--max-size", 64, "--max-evaluations", 2000, "--no-report"]
_PATIENCE = 120_000  # milliseconds


def seconds_until_usable(page_file: Path) -> float:
    """From opening the page until it has drawn the overview, and drawn it again with one algorithm hidden."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_page()
        page.set_default_timeout(_PATIENCE)
        started = time.perf_counter()
        page.goto(f"{page_file.resolve().as_uri()}#overview")
        page.wait_for_selector("#overview [aria-busy=false]")
        page.evaluate("document.querySelector('#choose-algorithm :checked').click()")
        page.wait_for_selector("#overview [aria-busy=false]")
        seconds = time.perf_counter() - started
        browser.close()
    return seconds


def figures(results: Path, out: Path) -> Iterator[Figure]:
    runs = len(gb.load_results(results, ["run_id"]))
    seconds, megabytes = measure(*CLI, "report", results, "--out", out)
    yield Figure(f"report on {runs:,} runs, s", seconds, 60)
    yield Figure(f"report on {runs:,} runs, MB of memory", megabytes, 2000)
    yield Figure("its page, MB", (out / "index.html").stat().st_size / 1e6, 15)
    yield Figure("until its page is usable, s", seconds_until_usable(out / "index.html"), 3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, help="keep the sweep in this folder, or use the one that is there")
    results = parser.parse_args().results
    if not shutil.which("chromium"):
        sys.exit("this needs chromium on the PATH")
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        results = results or Path(scratch, "results")
        if not results.exists():
            measure(*CLI, *_SWEEP, "--out", results)
        for name, value, limit in figures(results, Path(scratch, "report")):
            met &= value <= limit
            print(f"{name}: {value:.2f} (at most {limit}){'' if value <= limit else ' MISSED'}", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
