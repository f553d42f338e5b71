"""The layout of the analysis package."""

import re

from tests.helpers import ROOT

FOLDERS = ["measures", "loading", "statistics", "plots", "report"]


def test_each_folder_imports_only_from_those_before_it():
    for place, folder in enumerate(FOLDERS):
        source = "".join(path.read_text("utf-8") for path in (ROOT / "gomea_bench/analysis" / folder).rglob("*.py"))
        assert set(re.findall(r"from gomea_bench\.analysis\.?(\w*)", source)) <= set(FOLDERS[: place + 1]), folder
        assert ("matplotlib" in source) == (folder in ("plots", "report")), folder
