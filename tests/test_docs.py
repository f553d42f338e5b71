"""Each page's examples, in order, in an empty folder. Blocks marked bash need more than one machine has."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT, environment, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = {page: re.findall(r"(?ms)^```(python|toml|sh)\n(.*?)^```", page.read_text("utf-8")) for page in PAGES}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCKS[page]], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    settings, script = environment(PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}"), ""
    for language, code in BLOCKS[page]:
        if named := re.match(r"# (\w+\.(py|toml))\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            run(["sh", "-ec", code], cwd=tmp_path, env=settings)
        else:
            script += code
    run([sys.executable, "-c", script], cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
