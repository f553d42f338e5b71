from tests.api.test_optimize import NINE, every_preset, optimize

__all__ = ["NINE", "every_preset", "optimize"]
