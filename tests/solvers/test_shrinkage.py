import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.small_data import DEFAULTS, EXACT, PEER, scores, tasks
from cgm_pipeline import EMRegressor, MomentRegressor, TupleMSGDRegressor

from reference import masked_system

pytestmark = pytest.mark.filterwarnings("ignore:The corrected moment matrix")
closed_form = pytest.mark.parametrize("kind", [MomentRegressor, EMRegressor])


@pytest.mark.parametrize("hidden_share", [0.1, 0.4])
@pytest.mark.parametrize("name", ["Diabetes", "Wine", "Breast cancer"])
def test_no_default_falls_far_below_imputation_on_small_real_data(name, hidden_share):
    table = scores(tasks()[name], hidden_share, range(3))
    assert table[DEFAULTS].sub(table[PEER], axis=0).min(axis=None) > -0.15


def test_a_split_on_which_the_exact_estimator_is_wild():
    row = scores(tasks()["Diabetes"], 0.4, [87]).iloc[0]
    assert row[EXACT] < -600
    assert row[DEFAULTS].min() > 0.2


@closed_form
def test_on_pure_noise_it_stays_near_the_mean(kind):
    for seed in range(5):
        X, _, _ = masked_system(600, 12, 2, 0.6, 0.95, seed=seed)
        y = np.random.default_rng([seed, 1]).normal(size=600)
        assert kind(2).fit(X[:150], y[:150]).score(X[150:], y[150:]) > -0.15


@closed_form
def test_it_vanishes_as_rows_grow_or_gaps_close(kind):
    def amount(m, p):
        return kind(2).fit(*masked_system(m, 6, 2, p, 0.98, noise=1)[:2]).shrinkage_.mean()

    assert amount(200, 0.6) > 2 * amount(2000, 0.6) > 4 * amount(20_000, 0.6)
    assert amount(200, 0.6) > 2 * amount(200, 0.97) > amount(200, 1.0) == 0


def test_moments_well_above_their_noise_are_left_alone():
    X, y, _ = masked_system(5000, 6, 2, 0.7, 0.3, noise=1)
    default, exact = MomentRegressor(2).fit(X, y), MomentRegressor(2, shrink=False).fit(X, y)
    assert_array_equal(default.predict(X), exact.predict(X))


@closed_form
def test_gaps_elsewhere_do_not_blur_collinear_columns_that_have_none(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 4))
    X[:, 1] = X[:, 0] + 0.01 * X[:, 1]
    y = 100 * (X[:, 1] - X[:, 0]) + 0.1 * rng.normal(size=300)
    X[rng.random(300) < 0.7, 2:] = np.nan
    model = kind(2).fit(X, y)
    assert_array_equal(model.shrinkage_[:2], 0)
    assert_allclose(model.coef_[:2], [-100, 100], rtol=0.05)


@pytest.mark.parametrize("kind", [MomentRegressor, EMRegressor, TupleMSGDRegressor])
def test_small_differences_within_a_tuple_are_spared(kind):
    """As in spectra: every column carries one large level, and y is in their differences."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 1)) + 0.01 * rng.normal(size=(200, 6))
    y = 100 * (X[:, 1] - X[:, 0])
    X[np.repeat(rng.random((200, 3)) < 0.1, 2, axis=1)] = np.nan
    assert kind(2).fit(X[:150], y[:150]).score(X[150:], y[150:]) > 0.75


@pytest.mark.parametrize("kind", [MomentRegressor, EMRegressor, TupleMSGDRegressor])
def test_a_copied_and_a_constant_column_do_no_harm(kind):
    X, y, _ = masked_system(300, 6, 3, 0.7, 0.9, noise=0.3)
    padded = np.column_stack([X[:, :3], X[:, 0], X[:, 3:], 0 * X[:, 3] + 5])
    plain = kind(3).fit(X, y).predict(X)
    assert np.std(kind(4).fit(padded, y).predict(padded) - plain) < 0.1 * y.std()


@closed_form
@given(st.integers(0, 999), st.floats(0.4, 0.95), st.floats(0, 0.99))
def test_units_and_origins_do_not_matter(kind, seed, p, correlation):
    X, y, _ = masked_system(60, 4, 2, p, correlation, noise=1, seed=seed)
    other = (X + 30) * [1e-3, 1, 1e4, 7]
    assert_allclose(kind(2).fit(other, y).predict(other), kind(2).fit(X, y).predict(X), atol=1e-6)


@closed_form
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_predict_does_not_fill_a_gap_from_a_small_disagreement_between_twins(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 3))
    X[:, 1] = X[:, 0] + 1e-3 * X[:, 1]
    y = X[:, 2] + 0.1 * rng.normal(size=100)
    X[rng.random(X.shape) < 0.2] = np.nan
    model = kind().fit(X, y)
    assert np.ptp(model.predict([[1, 1, np.nan], [1, 1.05, np.nan]])) < 0.02
    assert np.linalg.eigvalsh(model.covariance_)[0] > 0.01


@pytest.mark.parametrize("options", [{}, {"radius": 100.0}, {"ridge": 0.05}])
def test_descent_and_a_stream_end_at_the_shrunk_moment_solution(options):
    X, y, _ = masked_system(200, 6, 2, 0.7, 0.9, noise=1)
    X *= [1, 2, 1, 0.5, 1, 1]
    limit, stream = (MomentRegressor(2, ridge=options.get("ridge", 0.0)) for _ in range(2))
    assert limit.fit(X, y).shrinkage_.min() > 0.05
    stream.partial_fit(X[:2], y[:2]).partial_fit(X[2:], y[2:])
    assert_allclose(stream.predict(X), limit.predict(X))
    descent = TupleMSGDRegressor(2, n_steps=4_000_000, random_state=0, **options).fit(X, y)
    assert_allclose(descent.shrinkage_, limit.shrinkage_)
    assert_allclose(descent.coef_, limit.coef_, atol=0.05)


def test_a_numeric_step_keeps_the_papers_iteration():
    X, y, _ = masked_system(100, 6, 2, 0.7, 0.9)
    options = {"step_size": 1e-3, "n_steps": 1000, "random_state": 0}
    default, exact = (TupleMSGDRegressor(2, shrink=on, **options).fit(X, y) for on in (True, False))
    assert_array_equal(default.coef_, exact.coef_)
    assert not default.shrinkage_.any()


@pytest.mark.parametrize("kind", [MomentRegressor, EMRegressor, TupleMSGDRegressor])
def test_shrink_is_no_amount(kind):
    with pytest.raises(ValueError, match=r"True or False.*ridge"):
        kind(shrink=0.5).fit(*masked_system(20, 2, 1, 0.8)[:2])
