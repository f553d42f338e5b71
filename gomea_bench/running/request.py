"""Moved. This forwards the names that other modules still import from here."""

from gomea_bench.api.request import *  # noqa: F403
from gomea_bench.evaluation.spec import EvaluationOptions, RunSpec

Order = RunSpec
Means = EvaluationOptions
