from tests.evaluation.test_fronts import as_set, naive_front

__all__ = ["as_set", "naive_front"]
