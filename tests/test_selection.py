import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.decomposition import PCA
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import FitFailedWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from threadpoolctl import threadpool_limits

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


@pytest.mark.parametrize("label", [int, "s{}".format])
@threadpool_limits.wrap(limits=1)  # boosting is very slow when its threads have to share a core
def test_the_estimator_gets_categories_as_categories(label):
    rng = np.random.default_rng(0)
    site = rng.integers(0, 40, 600)
    X = pd.DataFrame({"site": pd.Categorical([label(each) for each in site]), "noise": rng.normal(size=600)})
    y = rng.integers(0, 2, 40)[site]
    model = HistGradientBoostingClassifier(max_iter=3, max_depth=1, learning_rate=1)
    selector = FrontSelector(model, cv=3).set_output(transform="pandas").fit(X, y)
    assert selector.front_.score[0] == cross_val_score(model, X[["site"]], y, cv=3).mean() > 0.9
    pd.testing.assert_frame_equal(selector.transform(X), X[["site"]])


def features_and_classes():
    y = np.arange(90) % 2
    return np.random.default_rng(0).normal(size=(90, 4)) + y[:, None], y


def test_a_subset_that_cannot_be_scored_counts_as_failed():
    with pytest.warns(FitFailedWarning, match="4 of 15 subsets.*n_components"):
        selector = FrontSelector(make_pipeline(PCA(2), GaussianNB()), cv=3).fit(*features_and_classes())
    assert selector.front_.n_features.min() == 2 and selector.result_.failures == 4


def test_a_score_of_nan_counts_as_failed():
    def scoring(estimator, X, y):
        return estimator.score(X, y) if X.shape[1] > 1 else np.nan

    with pytest.warns(FitFailedWarning, match="4 of 15 subsets.*NaN"):
        assert FrontSelector(GaussianNB(), cv=3, scoring=scoring).fit(*features_and_classes()).support_.sum() > 1


def test_if_every_subset_fails_the_estimators_error_is_raised():
    with pytest.raises(ValueError, match="n_components=9"):
        FrontSelector(make_pipeline(PCA(9), GaussianNB()), cv=3).fit(*features_and_classes())


def test_a_pipeline_may_impute_missing_values():
    X, y = features_and_classes()
    X[0] = np.nan
    selector = FrontSelector(make_pipeline(SimpleImputer(), GaussianNB()), cv=3, max_evaluations=3).fit(X, y)
    assert np.isnan(selector.transform(X)[0]).all()


@pytest.mark.parametrize("cv", [GroupKFold(3), 3])
def test_metadata_are_routed_through_a_pipeline(cv):
    X, y = features_and_classes()
    metadata = {"sample_weight": 1 + np.arange(90) % 7}
    if cv != 3:
        metadata["groups"] = np.arange(90) // 10
    with config_context(enable_metadata_routing=True):
        model = GaussianNB().set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        selector = make_pipeline(FrontSelector(model, cv=cv), model).fit(X, y, **metadata)[0]
        for row in selector.front_.itertuples():
            assert row.score == cross_val_score(model, X[:, row.features], y, cv=cv, params=metadata).mean()


def test_groups_reach_the_splitter_without_routing():
    X, y = features_and_classes()
    groups = np.arange(90) // 10
    best = FrontSelector(GaussianNB(), cv=GroupKFold(3), max_evaluations=3).fit(X, y, groups).front_.iloc[-1]
    assert best.score == cross_val_score(GaussianNB(), X[:, best.features], y, groups=groups, cv=GroupKFold(3)).mean()
