"""From Parquet to tables, tests, figures and the report. Imports neither Ray nor numba.

For notebooks: `runs = load_study(DIR).runs`, then any function of `tables` or `figures`.
"""

from gomea_bench.analysis import anytime, figures, front_sections, indicators, ranking, suite_figures, tables
from gomea_bench.analysis.study import Study, load_study
from gomea_bench.results.archives import load_archive

__all__ = [
    "Study",
    "anytime",
    "figures",
    "front_sections",
    "indicators",
    "load_archive",
    "load_study",
    "ranking",
    "suite_figures",
    "tables",
]
