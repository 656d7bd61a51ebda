"""Estimators pickled by the first release, with its simulated data and the results that it gave."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone


@pytest.fixture
def stored():
    return pickle.loads((Path(__file__).parent / "v1/estimators.pickle").read_bytes())


@pytest.mark.parametrize("index", range(3), ids=["em", "moment", "tuple_msgd"])
def test_it_predicts_and_refits_as_it_did(stored, index):
    model, X, expected = stored["models"][index], stored["X"], stored["predicted"][index]
    assert_allclose(model.predict(X), expected, rtol=1e-10)
    assert "shrink=False" in repr(model)
    assert_allclose(clone(model).fit(X, stored["y"]).predict(X), expected, rtol=1e-8)


def test_a_stream_goes_on_as_it_did(stored):
    for model, expected in zip(stored["models"][1:], stored["continued"], strict=True):
        assert_allclose(model.partial_fit(stored["X"][:30], stored["y"][:30]).coef_, expected)
