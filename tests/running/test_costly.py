from tests.evaluation.test_costly import same

__all__ = ["same"]
