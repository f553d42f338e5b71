"""Feature selection for scikit-learn, by the front of cross-validated score against the number of features."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, whole_number
from gomea_bench.running.optimize import optimize

try:
    from sklearn.base import BaseEstimator, MetaEstimatorMixin, is_classifier
    from sklearn.feature_selection import SelectorMixin
    from sklearn.model_selection import check_cv, cross_val_score
    from sklearn.utils import check_random_state, get_tags
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    raise ImportError(
        "FrontSelector needs scikit-learn 1.6 or later; install gomea-bench with its extra 'sklearn'"
    ) from None


class FrontSelector(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Keeps the smallest subset whose score is within `tolerance` of the best one found.

    `scoring`, `cv` and `n_jobs` are those of `cross_val_score`. One evaluation is one cross-validation.

    After `fit`, `front_` has a row for each subset that no other beats, smallest first, with its `n_features`, `score`
    and `features`. The search picks these scores for being high, so measure the chosen subset on other data.
    """

    def __init__(
        self,
        estimator: Any,
        *,
        scoring: Any = None,
        cv: Any = 5,
        max_features: int | None = None,
        tolerance: float = 0.0,
        algorithm: str = "auto",
        max_evaluations: int = 500,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.estimator, self.scoring, self.cv, self.n_jobs = estimator, scoring, cv, n_jobs
        self.max_features, self.tolerance = max_features, tolerance
        self.algorithm, self.max_evaluations, self.random_state = algorithm, max_evaluations, random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> "FrontSelector":
        tags = get_tags(self).input_tags
        checks = {"accept_sparse": "csc" if tags.sparse else False, "ensure_all_finite": not tags.allow_nan}
        if y is None:
            X = validate_data(self, X, y, **checks)
        else:
            X, y = validate_data(self, X, y, multi_output=True, **checks)
        size = X.shape[1]
        most = size if self.max_features is None else min(size, whole_number("max_features", self.max_features, 1))
        if not (isinstance(self.tolerance, Real) and self.tolerance >= 0):
            raise InputError(f"tolerance must be a number of at least 0, not {self.tolerance!r}")
        # Drawn once, so that every subset meets the same folds.
        folds = list(check_cv(self.cv, y, classifier=is_classifier(self.estimator)).split(X, y, groups))
        settings = {"scoring": self.scoring, "cv": folds, "n_jobs": self.n_jobs, "error_score": "raise"}

        def values(x: Array) -> tuple[int, float]:
            return int(x.sum()), cross_val_score(self.estimator, X[:, np.flatnonzero(x)], y, **settings).mean()

        # Once every subset has been seen, the search would take seconds to find that out.
        subsets = sum(math.comb(size, count) for count in range(1, min(most, 64) + 1))
        rng = check_random_state(self.random_state)
        self.result_ = optimize(
            values,
            self.algorithm,
            size=size,
            minimize=[True, False],
            constraint=lambda x: max(1 - int(x.sum()), int(x.sum()) - most, 0),
            skip_infeasible=True,
            x0=[rng.permutation(size) < count for count in sorted({most, 1}, reverse=True)],
            cache=True,
            seed=rng.randint(2**31),
            max_evaluations=min(subsets, whole_number("max_evaluations", self.max_evaluations, 1)),
        )
        assert self.result_.front is not None
        (counts, scores), supports = self.result_.front.T, self.result_.codes.astype(bool)
        if not len(scores):
            raise InputError("no subset of the features has a finite score; check the scoring and the data")
        names = getattr(self, "feature_names_in_", np.arange(size))
        features = [names[each].tolist() for each in supports]
        self.front_ = pd.DataFrame({"n_features": counts.astype(int), "score": scores, "features": features})
        self.support_: Array = supports[np.argmax(scores >= scores.max() - self.tolerance)]
        return self

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.input_tags.allow_nan, tags.input_tags.sparse = inner.input_tags.allow_nan, inner.input_tags.sparse
        tags.target_tags.required = inner.target_tags.required
        return tags
