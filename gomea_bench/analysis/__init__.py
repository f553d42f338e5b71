"""From Parquet to tables, tests, figures and the report. Imports neither Ray nor numba.

For notebooks: `runs = load_study(DIR).runs`, then any function of `tables` or `figures`.

The modules at this level are the public import paths. The work is done in the folders, each of which imports only
from those before it: `measures`, `loading`, `statistics`, `plots`, `report`.
"""

from gomea_bench.analysis import anytime, figures, front_sections, indicators, ranking, suite_figures, tables
from gomea_bench.analysis.loading.study import Study, load_study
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
