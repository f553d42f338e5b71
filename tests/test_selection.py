import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.utils.estimator_checks import parametrize_with_checks

from gomea_bench.selection import FrontSelector


@parametrize_with_checks([FrontSelector(GaussianNB(), cv=2, max_evaluations=6)])
def test_it_passes_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("options", "kept"), [({"tolerance": 0.01}, ["b", "e", "g"]), ({"max_features": 2}, ["b", "e"])]
)
def test_it_finds_the_features_that_matter(options, kept):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(90, 9)), columns=list("abcdefghi"))
    y = 4 * X.b + 2 * X.e + X.g + rng.normal(size=90) / 10
    selector = FrontSelector(LinearRegression(), cv=3, max_evaluations=150, **options).fit(X, y)
    assert list(selector.get_feature_names_out()) == kept
    assert selector.front_.features[:2].tolist() == [["b"], ["b", "e"]]
    for row in selector.front_.itertuples():
        assert row.score == pytest.approx(cross_val_score(LinearRegression(), X[row.features], y, cv=3).mean())
