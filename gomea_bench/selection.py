"""Feature selection for scikit-learn, by the front of cross-validated score against the number of features."""

import math
import warnings
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gomea_bench.api.optimize import optimize
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, whole_number

try:
    from sklearn import get_config
    from sklearn.base import BaseEstimator, MetaEstimatorMixin, is_classifier
    from sklearn.exceptions import FitFailedWarning
    from sklearn.feature_selection import SelectorMixin
    from sklearn.metrics import check_scoring
    from sklearn.model_selection import check_cv, cross_val_score
    from sklearn.pipeline import Pipeline
    from sklearn.utils import _safe_indexing, check_consistent_length, check_random_state, get_tags
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    raise ImportError(
        "FrontSelector needs scikit-learn 1.6 or later; install gomea-bench with its extra 'sklearn'"
    ) from None

_MAX_COUNTED_SIZE = 64  # the subsets up to this size already outnumber any budget


class FrontSelector(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Keeps the smallest subset of features whose score is within `tolerance` of the best one found.

    The search picks these scores for being high, so measure the chosen subset on other data.

    Args:
        estimator: The model to score. Of a DataFrame it gets the chosen columns, with their names and types.
        scoring: As for `cross_val_score`.
        cv: As for `cross_val_score`. Every subset is scored on the same folds.
        max_features: The size of the largest subset to try.
        tolerance: How much score to give up for fewer features.
        algorithm: A preset that supports several objectives.
        max_evaluations: The most subsets to cross-validate.
        n_jobs: As for `cross_val_score`.
        random_state: Seeds the search.

    Attributes:
        front_: A row for each subset that no other beats, smallest first: its `n_features`, `score` and `features`.
        support_: The mask of the chosen features.
        result_: The search's `Result`. Its `failures` counts the subsets that could not be scored.
    """

    # The selector draws the folds itself, so with metadata routing it asks for their groups.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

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
        self.estimator = estimator
        self.scoring = scoring
        self.cv = cv
        self.max_features = max_features
        self.tolerance = tolerance
        self.algorithm = algorithm
        self.max_evaluations = max_evaluations
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> "FrontSelector":
        """Search for the front, and choose a subset on it.

        A subset that cannot be scored counts as failed, and the search goes on. One warning says how many there were.

        Args:
            X: The features.
            y: The targets.
            groups: For a splitter such as `GroupKFold`.
            **params: Metadata such as `sample_weight`. With scikit-learn's metadata routing, each goes to whichever
                of the estimator, the scorer and the splitter requests it. Without, all go to the estimator's `fit`.

        Raises:
            InputError: An argument is out of range, or no subset has a finite score.
            Exception: The estimator's own error, if it fails on every subset that is tried first.
        """
        X, y = self._checked_data(X, y)
        size = self.n_features_in_
        max_features = size if self.max_features is None else whole_number("max_features", self.max_features, 1)
        if not (isinstance(self.tolerance, Real) and self.tolerance >= 0):
            raise InputError(f"tolerance must be a number of at least 0, not {self.tolerance!r}")
        split_params, scoring_params = self._route(groups, params)
        splitter = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
        folds = list(splitter.split(X, y, **split_params))
        errors: list[Exception] = []

        def size_and_score(mask: Array) -> tuple[int, float]:
            columns = np.flatnonzero(mask)
            try:
                scores = cross_val_score(
                    self.estimator,
                    _safe_indexing(X, columns, axis=1),
                    y,
                    scoring=self.scoring,
                    cv=folds,
                    n_jobs=self.n_jobs,
                    params=scoring_params,
                    error_score="raise",
                )
            except Exception as error:
                if not errors:
                    errors.append(error)
                raise
            return len(columns), scores.mean()

        self.result_: Any = self._search(size_and_score, min(size, max_features))
        self._report_failures(first_error=errors[0] if errors else None)
        self._choose_subset()
        return self

    def _checked_data(self, X: Any, y: Any) -> tuple[Any, Any]:
        tags = get_tags(self).input_tags
        checks = {"accept_sparse": "csc" if tags.sparse else False, "ensure_all_finite": not tags.allow_nan}
        if hasattr(X, "columns"):
            # A DataFrame stays one, since an array would turn its categories into numbers.
            validate_data(self, X, y, skip_check_array=True)
            check_consistent_length(X, y)
            if not tags.allow_nan:
                validate_data(self, X, dtype=None)
            return X, y
        if y is None:
            return validate_data(self, X, y, **checks), None
        return validate_data(self, X, y, multi_output=True, **checks)

    def _route(self, groups: Any, params: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The metadata for the splitter, and that for `cross_val_score`."""
        if not get_config()["enable_metadata_routing"]:
            return {"groups": groups}, params
        metadata = params if groups is None else {**params, "groups": groups}
        routed = process_routing(self, "fit", **metadata)
        # `cross_val_score` gets finished folds, and would refuse what only the splitter asks for.
        wanted = self._scoring_router().consumes("fit", metadata)
        return routed.get("splitter", {}).get("split", {}), {name: metadata[name] for name in wanted}

    def _search(self, size_and_score: Any, max_features: int) -> Any:
        size = self.n_features_in_
        rng = check_random_state(self.random_state)
        # Once every subset has been seen, the search would take seconds to find that out.
        subsets = sum(math.comb(size, count) for count in range(1, min(max_features, _MAX_COUNTED_SIZE) + 1))

        def size_violation(mask: Array) -> int:
            count = int(mask.sum())
            return max(1 - count, count - max_features, 0)

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "every evaluation failed")  # `_report_failures` raises their error
            return optimize(
                size_and_score,
                self.algorithm,
                size=size,
                minimize=[True, False],
                constraint=size_violation,
                skip_infeasible=True,
                on_failure="skip",
                x0=[rng.permutation(size) < count for count in sorted({max_features, 1}, reverse=True)],
                cache=True,
                seed=rng.randint(2**31),
                max_evaluations=min(subsets, whole_number("max_evaluations", self.max_evaluations, 1)),
            )

    def _report_failures(self, first_error: Exception | None) -> None:
        if not len(self.result_.front):
            raise first_error or InputError("no subset of the features has a finite score; check the scoring and data")
        if self.result_.failures:
            cause = f"The first error was {first_error!r:.300}" if first_error else "Their score was NaN"
            count = f"{self.result_.failures:,} of {self.result_.evaluations:,}"
            warnings.warn(f"{count} subsets could not be scored, and are left out. {cause}", FitFailedWarning, 3)

    def _choose_subset(self) -> None:
        counts, scores = self.result_.front.T
        masks = self.result_.codes.astype(bool)
        names = getattr(self, "feature_names_in_", np.arange(self.n_features_in_))
        features = [names[mask].tolist() for mask in masks]
        self.front_ = pd.DataFrame({"n_features": counts.astype(int), "score": scores, "features": features})
        self.support_: Array = masks[np.argmax(scores >= scores.max() - self.tolerance)]

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_

    def _scoring_router(self) -> Any:
        router = MetadataRouter(owner=type(self).__name__)
        router.add(estimator=self.estimator, method_mapping=MethodMapping().add(caller="fit", callee="fit"))
        scorer = check_scoring(self.estimator, scoring=self.scoring)
        return router.add(scorer=scorer, method_mapping=MethodMapping().add(caller="fit", callee="score"))

    def get_metadata_routing(self) -> Any:
        """Where the metadata of `fit` go: to the estimator, the scorer and the splitter."""
        router = self._scoring_router().add_self_request(self)
        # Only a splitter object can request anything, and `check_cv` would use up a generator of folds.
        splitter = self.cv if hasattr(self.cv, "split") else None
        return router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        inner = get_tags(self.estimator)
        # A pipeline's tags do not say whether it imputes, so missing values are left for it to judge.
        tags.input_tags.allow_nan = inner.input_tags.allow_nan or isinstance(self.estimator, Pipeline)
        tags.input_tags.sparse = inner.input_tags.sparse
        tags.target_tags.required = inner.target_tags.required
        return tags
