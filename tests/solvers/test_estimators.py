import doctest
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from cgm_pipeline import EMRegressor, MomentRegressor, PatternRegressor, TupleMSGDRegressor
from cgm_pipeline.solvers.gaussian import fit_em

from reference import masked_system

ALL = [TupleMSGDRegressor, MomentRegressor, EMRegressor]
each = pytest.mark.parametrize("kind", ALL)
each_and_pattern = pytest.mark.parametrize("kind", [*ALL, PatternRegressor])


def make(kind, *arguments, **options):
    seeded = {"random_state": 0} if kind is TupleMSGDRegressor else {}
    return kind(*arguments, **seeded, **options)


def error(model, x):
    return np.square(model.coef_ - x).sum()


@each_and_pattern
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks(kind):
    results = check_estimator(kind(), on_fail=None)
    assert len(results) > 40
    assert [r["check_name"] for r in results if r["status"] == "failed"] == []


@each_and_pattern
def test_the_docstring_example(kind):
    outcome = doctest.testmod(sys.modules[kind.__module__])
    assert outcome.attempted and not outcome.failed


@each
def test_in_a_pipeline_and_a_grid_search_on_a_data_frame(kind):
    X, y, _ = masked_system(1500, 4, 2, 0.8, 0.3)
    frame = pd.DataFrame(X, columns=list("abcd"))
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), make(kind, 2))
    key = f"{kind.__name__.lower()}__ridge"
    search = GridSearchCV(pipeline, {key: [0.0, 50.0]}, cv=2).fit(frame, y)
    assert search.best_params_ == {key: 0.0}
    assert list(search.best_estimator_[-1].feature_names_in_) == list("abcd")
    assert_allclose(pickle.loads(pickle.dumps(search)).predict(frame), search.predict(frame))


def test_defaults_recover_a_large_correlated_system_where_zero_filling_fails():
    X, y, x = masked_system(200_000, 30, 2, 0.6, 0.5)
    assert error(make(TupleMSGDRegressor, tuple_size=2).fit(X, y), x) < 0.05
    assert error(MomentRegressor(tuple_size=2).fit(X, y), x) < 0.05
    assert error(LinearRegression().fit(np.nan_to_num(X), y), x) > 0.5


@each
@pytest.mark.parametrize("intercept", [True, False])
def test_with_nothing_missing_it_is_least_squares(kind, intercept):
    X, y, _ = masked_system(500, 6, 2, 1.0, 0.5, noise=0.5)
    X, y = X + 0.5, y + 3
    expected = LinearRegression(fit_intercept=intercept).fit(X, y)
    model = make(kind, 2, fit_intercept=intercept).fit(X, y)
    tolerance = 0.02 if kind is TupleMSGDRegressor else 1e-8
    assert_allclose(
        [*model.coef_, model.intercept_], [*expected.coef_, expected.intercept_], atol=tolerance
    )


@each
def test_ridge_is_scikit_learns_per_row(kind):
    X, y, _ = masked_system(400, 4, 2, 1.0, 0.5, noise=0.5)
    X *= [1, 5, 0.3, 2]
    expected = Ridge(alpha=0.5 * 400).fit(X, y)
    assert_allclose(make(kind, 2, ridge=0.5).fit(X, y).coef_, expected.coef_, atol=0.01)


@each_and_pattern
def test_unscaled_columns_with_unequal_tuples_and_rates(kind):
    rng = np.random.default_rng(1)
    A, y, x = masked_system(30_000, 6, 1, 1.0, 0.4, noise=0.3)
    scale = np.array([1e-4, 1, 1e3, 5, 1e5, 0.1])
    keep = np.repeat(rng.random((30_000, 3)) < [0.9, 0.5, 0.7], [1, 3, 2], axis=1)
    model = make(kind, [1, 3, 2]).fit(np.where(keep, (A + 100) * scale, np.nan), y + 7)
    assert np.square(model.coef_ * scale - x).sum() < 0.01
    assert_allclose(model.predict([100 * scale]), 7, atol=0.05)


@each_and_pattern
def test_predict_fills_gaps_with_their_conditional_mean(kind):
    X, y, _ = masked_system(40_000, 2, 1, 0.8, 0.8)
    model = make(kind).fit(X + 10, y)
    assert_allclose(model.predict([[12, np.nan]]), model.predict([[12, 10 + 0.8 * 2]]), atol=0.03)
    assert_allclose(model.predict([[np.nan, np.nan]]), y.mean(), atol=0.03)


def test_moments_add_up_across_chunks():
    X, y, _ = masked_system(3000, 6, 2, 0.7, 0.3, noise=1)
    X[:100, :2] = np.nan  # the first chunk never sees these columns
    streamed = MomentRegressor(2)
    for rows in np.split(np.arange(3000), [100, 1100]):
        streamed.partial_fit(X[rows] + 50, y[rows])
    assert_allclose(streamed.coef_, MomentRegressor(2).fit(X + 50, y).coef_)


def test_a_stream_converges():
    X, y, x = masked_system(100_000, 6, 2, 0.7, 0.4)
    model = make(TupleMSGDRegressor, 2)
    for rows in np.split(np.arange(100_000), 50):
        model.partial_fit(X[rows], y[rows])
    assert model.n_steps_ == 100_000
    assert error(model, x) < 0.01


@pytest.mark.parametrize(
    "options", [{}, {"batch_size": 16}, {"schedule": "inverse", "radius": 10.0}]
)
def test_descent_ends_at_the_moment_solution(options):
    X, y, _ = masked_system(2000, 6, 2, 0.7, 0.4, noise=1)
    limit = MomentRegressor(2).fit(X, y).coef_
    assert error(make(TupleMSGDRegressor, 2, **options).fit(X, y), limit) < 2e-3


def test_pairwise_rates_correct_for_bursts():
    A, y, x = masked_system(50_000, 4, 2, 1.0, 0.6)
    A[np.random.default_rng(0).random(50_000) < 0.3] = np.nan  # both tuples at once
    assert error(MomentRegressor(2, pairwise=True).fit(A, y), x) < 0.1 * error(
        MomentRegressor(2).fit(A, y), x
    )


@pytest.mark.parametrize("kind", ALL[:2])
def test_an_indefinite_matrix_is_repaired_and_reported(kind):
    X, y, _ = masked_system(60, 12, 2, 0.5, 0.95)
    with pytest.warns(UserWarning, match="indefinite.*repaired"):
        model = make(kind, 2).fit(X, y)
    assert model.repaired_
    assert np.isfinite(model.coef_).all()


@given(st.integers(0, 999), st.floats(0.4, 0.95), st.floats(0, 0.9), st.sampled_from([0.0, 1.0]))
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_likelihood_of_em_never_falls(seed, p, correlation, noise):
    X, y, _ = masked_system(80, 6, 2, p, correlation, noise, seed)
    assert np.diff(EMRegressor(2, max_iter=40, tol=0).fit(X, y).log_likelihood_).min() > -1e-6


def test_the_likelihood_of_em_is_that_of_the_observed_values():
    X, y, _ = masked_system(200, 4, 2, 0.7, 0.5, noise=1)
    model = EMRegressor(2, tol=1e-12, shrink=False).fit(X, y)
    data = np.column_stack([X, y])
    joint = fit_em(data, 500, 1e-12)[0]
    direct = [
        multivariate_normal(joint.mean[o], joint.covariance[np.ix_(o, o)]).logpdf(row[o])
        for row, o in zip(data, ~np.isnan(data), strict=True)
    ]
    assert_allclose(model.log_likelihood_[-1], np.mean(direct), atol=1e-8)


def test_em_on_common_and_rare_patterns_takes_the_textbook_steps():
    data = masked_system(300, 4, 2, 0.7, 0.5, noise=1)[0] + 3
    data[:5, 0] = np.nan
    mean, covariance = np.nanmean(data, axis=0), np.diag(np.nanvar(data, axis=0))
    for _ in range(3):
        filled, left_open = data.copy(), np.zeros((4, 4))
        for row, h in zip(filled, np.isnan(data), strict=True):
            slopes = covariance[np.ix_(h, ~h)] @ np.linalg.inv(covariance[np.ix_(~h, ~h)])
            row[h] = mean[h] + slopes @ (row - mean)[~h]
            left_open[np.ix_(h, h)] += (covariance[h] - slopes @ covariance[~h])[:, h]
        mean, covariance = filled.mean(axis=0), np.cov(filled.T, bias=True) + left_open / len(data)
    fitted = fit_em(data, max_iter=3, tol=0)[0]
    assert_allclose(fitted.mean, mean, rtol=1e-10)
    assert_allclose(fitted.covariance, covariance, rtol=1e-10)


def test_em_holds_when_missingness_depends_on_y():
    A, y, x = masked_system(20_000, 4, 2, 1.0, 0.5, noise=1)
    A[y > np.quantile(y, 0.6), 2:] = np.nan
    assert error(EMRegressor(2).fit(A, y), x) < 0.005 < error(MomentRegressor(2).fit(A, y), x)


@each_and_pattern
def test_a_long_constant_column_gets_no_coefficient(kind):
    X, y, _ = masked_system(2000, 6, 2, 0.8, noise=0.1)
    X[:, 3] = X[:, 3] * 0 + 0.1
    assert abs(make(kind, 2).fit(X, y).coef_[3]) < 1e-3


@each_and_pattern
def test_faults_in_the_data_are_named(kind):
    X, y, _ = masked_system(100, 4, 2, 0.8)
    with pytest.raises(ValueError, match="infinity"):
        kind(2).fit(np.where(X > 2, np.inf, X), y)
    with pytest.raises(ValueError, match=r"tuple_size=3 does not fit.*divides"):
        kind(3).fit(X, y)
    X[:, 2:] = np.nan
    with pytest.raises(ValueError, match=r"\['c', 'd'\] are never observed"):
        kind(2).fit(pd.DataFrame(X, columns=list("abcd")), y)


@pytest.mark.parametrize("p", [0, -0.1, 1.2, [0.5, 2], np.nan, "high"])
@pytest.mark.parametrize("kind", ALL[:2])
def test_p_must_be_a_probability(kind, p):
    with pytest.raises(ValueError, match=r"p must lie in \(0, 1\]"):
        kind(2, p=p).fit(*masked_system(100, 4, 2, 0.8)[:2])


def test_divergence_is_an_error_with_a_remedy():
    with pytest.raises(ValueError, match=r"diverged.*Lower step_size"):
        TupleMSGDRegressor(2, step_size=5.0, n_steps=2000).fit(*masked_system(100, 4, 2, 0.8)[:2])


def test_a_partly_missing_tuple_counts_as_missing():
    X, y, _ = masked_system(300, 4, 2, 1.0)
    partly, wholly = X.copy(), X.copy()
    partly[:50, 0] = wholly[:50, :2] = np.nan
    with pytest.warns(UserWarning, match="sets aside 50 observed values"):
        assert_allclose(
            MomentRegressor(2).fit(partly, y).coef_, MomentRegressor(2).fit(wholly, y).coef_
        )
