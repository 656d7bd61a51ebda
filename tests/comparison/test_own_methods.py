"""Systems and estimators that a user brings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from cgm_pipeline import InputError, TupleSystem, compare_methods

RNG = np.random.default_rng(0)
C = RNG.normal(size=(300, 4)) * [1, 2, 3, 4]
G = C.sum(axis=1) + RNG.normal(size=300)
MASK = np.repeat(RNG.random((300, 2)) < 0.8, 2, axis=1)
GAPPY = np.where(MASK, C, np.nan)
SYSTEM = TupleSystem.from_arrays(C, G, 2, MASK, mgdl_per_unit=1)


def test_nan_marks_the_gaps_unless_a_mask_is_given():
    gappy = TupleSystem.from_arrays(pd.DataFrame(GAPPY).convert_dtypes(), list(G), tuple_size=2)
    assert np.array_equal(gappy.mask, MASK)
    assert (gappy.missingness, SYSTEM.missingness) == ("gaps", "noise")
    assert_allclose(SYSTEM.g_hat, C @ np.linalg.pinv(C) @ G)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mask": MASK & [True, True, True, False]}, "split a tuple"),
        ({"C": np.where(np.eye(300, 4), np.nan, C), "mask": None}, "split a tuple"),
        ({"tuple_size": 3}, "divides the 4 columns"),
        ({"tuple_size": 0}, "divides"),
        ({"tuple_size": 2.0}, "whole number"),
        ({"C": GAPPY, "mask": np.ones_like(MASK)}, "NaN where the mask says observed"),
        ({"C": C + np.inf}, "infinite"),
        ({"C": C[0]}, "shape"),
        ({"C": [["a"]]}, "numbers"),
        ({"C": C[:3], "g": G[:3], "mask": None}, "only 3 rows"),
        ({"g": G[1:]}, "300 rows"),
        ({"g": G * np.nan}, "NaN"),
        ({"g": G * 0}, "nothing to find"),
        ({"mask": MASK[:, ::2]}, "shape"),
        ({"mask": MASK * 2}, "True and False"),
        ({"mask": MASK & False}, "every tuple"),
        ({"features": ["one"]}, "2 names"),
        ({"mgdl_per_unit": -1}, "above zero"),
    ],
)
def test_a_faulty_system_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        TupleSystem.from_arrays(**{"C": C, "g": G, "tuple_size": 2, "mask": MASK} | change)


def test_the_constructor_checks_too():
    with pytest.raises(InputError, match="says observed"):
        TupleSystem(GAPPY, np.ones_like(MASK), G, G, 2, SYSTEM.times, ["a", "b"])


def test_estimators_are_scored_by_their_predictions():
    zeros = SimpleImputer(strategy="constant")
    estimators = {
        "scaled": make_pipeline(
            zeros, StandardScaler(with_mean=False), LinearRegression(fit_intercept=False)
        ),
        "intercept": make_pipeline(zeros, LinearRegression()),
        "tree": DecisionTreeRegressor(random_state=0),
        "refuses": LinearRegression(),
    }
    rows = compare_methods(SYSTEM, estimators=estimators, steps=10).set_index("method")
    errors = ["solution_error", "residual", "masked_residual", "error_mgdl"]
    assert_allclose(*(rows.loc[name, errors].astype(float) for name in ("scaled", "zero_fill")))
    weights = LinearRegression().fit(C * MASK, SYSTEM.g_hat).coef_
    expected = np.square(weights - np.linalg.pinv(C) @ G).sum()
    assert rows.loc["intercept", "solution_error"] == pytest.approx(expected)
    assert "not linear" in rows.loc["tree", "note"] and rows.loc["tree", "error_mgdl"] > 0
    assert "NaN" in rows.loc["refuses", "note"] and np.isnan(rows.loc["refuses", "error_mgdl"])
    assert not hasattr(estimators["tree"], "tree_")


@pytest.mark.parametrize(
    "estimators", [[LinearRegression()], {"sgd": LinearRegression()}, {"a": LinearRegression}]
)
def test_what_is_no_named_estimator_is_refused(estimators):
    with pytest.raises(InputError, match="estimators"):
        compare_methods(SYSTEM, estimators=estimators)
