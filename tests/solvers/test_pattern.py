import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression

from cgm_pipeline import EMRegressor, PatternRegressor

from reference import masked_system

pytestmark = pytest.mark.filterwarnings("error")


def error(model, x):
    return np.square(model.coef_ - x).sum()


def drifting(shape, memory, rng):
    """Of unit variance."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape), axis=0)


def moving_wearer(m, rng, slots=4):
    """All rows, and the rows without their moments of movement, which read higher and wider."""
    moving = drifting(m * slots, 0.7, rng).reshape(m, slots, 1) > 0.5
    calm = drifting((m * slots, 2), 0.6, rng).reshape(m, slots, 2)
    C = calm + moving * (2 + 3 * rng.normal(size=calm.shape))
    return C.reshape(m, -1), np.where(moving, np.nan, C).reshape(m, -1)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_without_gaps_it_nears_least_squares_as_rows_grow(memory):
    def distance(m):
        X, y, _ = masked_system(m, 6, 2, 1.0, 0.5)
        y = y + 3 + drifting(m, memory, np.random.default_rng(1))
        return error(PatternRegressor(2).fit(X, y), LinearRegression().fit(X, y).coef_)

    few, many = distance(100), distance(30_000)
    assert many < min(few / 30, 1e-3)


def test_without_gaps_its_standard_errors_are_those_of_least_squares():
    X, y, _ = masked_system(5000, 6, 2, 1.0, 0.5, noise=2)
    expected = 2 * np.sqrt(np.diag(np.linalg.inv(X.T @ X)))
    assert_allclose(PatternRegressor(2).fit(X, y).standard_errors_, expected, rtol=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_under_random_masks_it_recovers_the_truth(seed):
    X, y, x = masked_system(20_000, 8, 2, 0.6, 0.6, noise=0.5, seed=seed)
    assert_allclose(PatternRegressor(2).fit(X, y).coef_, x, atol=0.04)


def test_it_holds_where_the_hidden_values_are_the_unusual_ones():
    rng = np.random.default_rng(0)
    (C, X), x = moving_wearer(4000, rng), rng.normal(size=8)
    y = C @ x + rng.normal(size=4000)
    model, em = PatternRegressor(2).fit(X[:3000], y[:3000]), EMRegressor(2).fit(X[:3000], y[:3000])
    assert error(model, x) < min(0.03, error(em, x) / 5)
    assert model.score(X[3000:], y[3000:]) > em.score(X[3000:], y[3000:])


@given(st.integers(0, 999), st.sampled_from([1e-6, -3.0, 1e5]), st.sampled_from([0.0, 0.95]))
def test_rescaling_a_feature_rescales_only_its_coefficients(seed, factor, memory):
    X, y, _ = masked_system(150, 6, 2, 0.7, 0.5, seed=seed)
    y = y + 3 * drifting(150, memory, np.random.default_rng(seed))
    scale = np.tile([factor, 1], 3)
    before, after = PatternRegressor(2).fit(X, y), PatternRegressor(2).fit((X + 5) * scale, y)
    assert_allclose(after.coef_ * scale, before.coef_, atol=1e-6)
    assert_allclose(after.standard_errors_ * abs(scale), before.standard_errors_, atol=1e-6)
    assert_allclose(after.predict((X + 5) * scale), before.predict(X), atol=1e-5)


@pytest.mark.parametrize(("signal", "memory"), [(1, 0.0), (1, 0.95), (0, 0.0), (0, 0.95)])
def test_two_standard_errors_cover_the_truth_also_under_drift_and_on_pure_noise(signal, memory):
    rng, distances = np.random.default_rng(0), []
    for _ in range(25):
        (C, X), x = moving_wearer(400, rng), signal * rng.normal(size=8)
        model = PatternRegressor(2).fit(X, C @ x + 2 * drifting(400, memory, rng))
        distances += list(np.abs(model.coef_ - x) / model.standard_errors_)
    assert np.mean(np.less(distances, 1.96)) > 0.9
    if signal:  # and not by being wide
        assert np.median(distances) > 0.4


def unrelated_columns(rng):
    """The newest "slot" matters most, so the fit takes the oldest one's effect for nothing."""
    X, x = rng.normal(size=(300, 10)), np.r_[0.15, np.zeros(8), 2]
    return X, X @ x + rng.normal(size=300), x


def noise_that_grows_with_a_column(rng):
    X, x = rng.normal(size=(500, 4)), np.array([1, -1, 0.5, 0])
    return X, X @ x + X[:, 0] ** 2 * rng.normal(size=500), x


def diabetes_table(rng):
    """Its rows are drawn again, so the truth is the whole table's fit. It is collinear."""
    X, y = load_diabetes(return_X_y=True)
    rows = rng.integers(len(y), size=len(y))
    return X[rows], y[rows], LinearRegression().fit(X, y).coef_


@pytest.mark.parametrize(
    "case", [unrelated_columns, noise_that_grows_with_a_column, diabetes_table]
)
def test_every_coefficient_is_covered_where_the_fit_assumes_wrongly(case):
    rng, covered, widths = np.random.default_rng(0), [], []
    for _ in range(100):
        X, y, x = case(rng)
        model, plain = PatternRegressor().fit(X, y), LinearRegression().fit(X, y)
        covered.append(np.abs(model.coef_ - x) < 1.96 * model.standard_errors_)
        widths.append((model.standard_errors_, plain.coef_ - x))
    assert np.mean(covered, axis=0).min() >= 0.9
    claimed, plain_error = np.sqrt(np.mean(np.square(widths), axis=0))
    assert np.median(claimed / plain_error) < 1.6  # and not by being wide


def test_twin_columns_are_known_only_together():
    X, y, _ = masked_system(500, 3, 1, 1.0, 0.0)
    errors = PatternRegressor().fit(X[:, [0, 1, 2, 2]], y).standard_errors_
    assert errors[:2].max() < 0.2 and errors[2:].min() > 10


def test_drifting_noise_is_taken_out():
    rng = np.random.default_rng(0)
    X, x = drifting((2000, 4), 0.8, rng), np.array([1, -1, 2, 0.5])
    y = X @ x + drifting(2000, 0.99, rng)
    model = PatternRegressor(2).fit(X, y)
    assert model.drift_ > 0.95
    assert error(model, x) < error(LinearRegression().fit(X, y), x) / 10


def test_a_slow_relation_is_not_taken_out_with_the_drift():
    rng = np.random.default_rng(0)
    slow = drifting((20_000, 2), 0.98, rng)
    X, y = slow + 0.3 * rng.normal(size=slow.shape), slow @ [1, 2] + drifting(20_000, 0.98, rng)
    model = PatternRegressor().fit(X, y)
    assert model.drift_ > 0
    assert_allclose(model.coef_, LinearRegression().fit(X, y).coef_, rtol=0.02)


def test_with_no_complete_row_it_still_finds_the_truth():
    X, y, x = masked_system(6000, 6, 2, 1.0, 0.5, noise=0.3)
    X[np.arange(6000)[:, None] % 3 == np.arange(6) // 2] = np.nan
    assert_allclose(PatternRegressor(2).fit(X, y).coef_, x, atol=0.1)


def test_a_constant_column_is_left_out():
    X, y, x = masked_system(2000, 6, 2, 0.8, noise=0.1)
    X[:, 3] = X[:, 3] * 0 + 0.1
    model = PatternRegressor(2).fit(X, y)
    assert model.coef_[3] == model.standard_errors_[3] == 0
    assert_allclose(np.delete(model.coef_, 3), np.delete(x, 3), atol=0.05)


@given(
    st.integers(0, 999),
    st.integers(1, 30),
    st.sampled_from([0.3, 0.8, 1.0]),
    st.sampled_from(["plain", "twin columns", "constant X", "constant y", "drifting y"]),
)
def test_few_rows_and_degenerate_ones_give_a_finite_fit(seed, m, p, kind):
    X, y, _ = masked_system(m, 12, 2, p, 0.9, seed=seed)
    X[0] = np.nan_to_num(X[0], nan=1.0)
    X = {"twin columns": np.tile(X[:, :6], 2), "constant X": X * 0 + 7}.get(kind, X)
    y = {"constant y": y * 0 + 7, "drifting y": np.arange(m)}.get(kind, y)
    model = PatternRegressor(2).fit(X, y)
    rows = np.vstack([X, np.full(12, np.nan)])
    assert np.isfinite([*model.coef_, *model.standard_errors_, *model.predict(rows)]).all()
