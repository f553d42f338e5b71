"""Moved. This forwards the names that other modules still import from here."""

from gomea_bench.evaluation.speculation.evaluator import SpeculativeEvaluator

Gate = SpeculativeEvaluator
