"""Instance files. docs/formats.md states what each format accepts."""

from gomea_bench.problems.readers.loading import OPTIMUM_ENDINGS, load_problem, read_problems
from gomea_bench.problems.readers.recognition import READERS

__all__ = ["OPTIMUM_ENDINGS", "READERS", "load_problem", "read_problems"]
