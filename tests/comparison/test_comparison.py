import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from cgm_pipeline import TupleSystem, compare_methods
from cgm_pipeline.comparison import imputation
from cgm_pipeline.comparison.assumptions import check_assumptions
from cgm_pipeline.comparison.compare import compare
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.verdict import comparison_verdict, method_headline
from cgm_pipeline.experiments.simulate import gaussian_system, tuple_mask
from cgm_pipeline.report.comparison_figures import cgm_figure, solution_error_figure

QUICK = Fit(steps=100_000, step_size=5e-4, repeats=3)


def system(observed=None, m=2000, correlation=0.4):
    rng = np.random.default_rng(0)
    C, x = gaussian_system(m, 6, rng, correlation)
    mask = (
        tuple_mask(m, 6, 2, 0.7, rng)
        if observed is None
        else np.repeat(observed(C, rng), 2, axis=1)
    )
    return TupleSystem(C, mask, C @ x, C @ x, 2, pd.DatetimeIndex([pd.NaT] * m), ["a", "b"])


def test_runs_end_near_their_limits_and_the_verdict_follows_the_numbers():
    result = compare(system(), QUICK)
    table = result.table
    assert_allclose(table["solution_error"] ** 0.5, table["limit_solution_error"] ** 0.5, atol=0.07)
    assert table["settled"].all()
    assert "ℓ-tuple mSGD was the best" in comparison_verdict(table, result.start_error, [])[1]
    swapped = table.replace({"method": {"sgd": "tuple_msgd", "tuple_msgd": "sgd"}})
    assert ", SGD was the best" in comparison_verdict(swapped, result.start_error, [])[1]


def ended(own):
    """Limits of ℓ-tuple mSGD, mSGD and SGD under a stored mask, from a start of 2."""
    errors = np.array([0, 0.1, 1, *own], float)
    least = np.repeat([0, min(own)], 3)
    return pd.DataFrame({"limit_solution_error": errors, "limit_error_mgdl": errors**0.5}).assign(
        missingness=np.repeat(["bernoulli", "noise"], 3),
        method=["tuple_msgd", "msgd", "sgd"] * 2,
        limit_stable=np.isfinite(errors),
        best=np.isfinite(errors) & (errors == least),
        decides=np.repeat([False, True], 3),
        p=0.6,
        settled=True,
        gaps_matter=True,
    )


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ([1.5, 1.8, 0.76], "SGD was the best, with 38% of the starting error left and a fit that"),
        ([0.0011, 0.0011, 1], "ℓ-tuple mSGD and mSGD tied as the best, with"),
        ([1, 1, 1], "ℓ-tuple mSGD, mSGD and SGD tied, with 50%"),
        ([0.0011, np.inf, 1], "with 0.055% of the starting error left"),
        ([3, 4, 5], "none of the three worked: even the nearest limit, that of ℓ-tuple mSGD,"),
        ([np.inf] * 3, "all three methods failed"),
    ],
)
def test_the_headline_says_who_won_on_the_real_gaps_and_by_how_much(own, words):
    real, random = method_headline(ended(own), 2.0).split(". ")
    assert real.startswith("With the noisy readings hidden") and words in real
    assert random.startswith("With readings hidden at random, ℓ-tuple mSGD was the best")
    assert comparison_verdict(ended(own), 2.0, [])[0].startswith(real)


@pytest.mark.parametrize("observed", [None, lambda C, rng: np.abs(C[:, ::2]) < 1])
def test_the_verdict_points_to_the_pattern_fit_only_where_the_mask_is_not_random(observed):
    lines = comparison_verdict(ended([1] * 3), 2.0, check_assumptions(system(observed)))
    assert ("PatternRegressor" in lines[-1]) == (observed is not None)


def test_the_seed_alone_sets_the_numbers():
    one, three = (compare(system(), QUICK, threads=threads).curves for threads in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    assert not one.equals(compare(system(), QUICK.model_copy(update={"seed": 1})).curves)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step_size", [0.5, 1e6])
def test_divergence_is_a_result_that_can_be_drawn(step_size):
    result = compare(system(), Fit(steps=20_000, step_size=step_size, repeats=2))
    assert result.table["diverged"][:2].all()
    masks = {"bernoulli": [[True, False]], "noise": [[True, True]]}
    for figure in (
        cgm_figure(result.curves, result.table, masks, ""),
        solution_error_figure(result.curves, result.table, ""),
    ):
        assert "Diverged: ℓ-tuple mSGD" in figure.svg_file
        assert all(np.isfinite(path).all() for shape in figure.shapes for path in shape.paths)


def test_an_indefinite_correction_diverges_at_any_step():
    table = compare(system(correlation=0.8), QUICK).table.set_index(["missingness", "method"])
    assert table.loc["bernoulli", "diverged"].to_dict() == {
        "tuple_msgd": False,
        "msgd": True,
        "sgd": False,
    }
    assert "indefinite" in table.loc[("bernoulli", "msgd"), "note"]


def test_further_methods_survive_a_slot_that_is_never_observed():
    blind = system(lambda C, rng: rng.random((300, 3)) < [0.8, 0.8, 0], m=300)
    table = compare_methods(blind, steps=100, repeats=1)
    table = table.set_index("method")
    assert table.loc[["em", "pattern"], "note"].str.contains("never observed").all()
    assert np.isfinite(table.loc["zero_fill", "solution_error"])


@pytest.mark.parametrize(
    ("observed", "expected"),
    [
        (None, [True, True, True]),
        (lambda C, rng: rng.random((2000, 3)) < [0.5, 0.7, 0.9], [False, True, True]),
        (lambda C, rng: rng.random((2000, 3)) + rng.random((2000, 1)) < 1.2, [True, False, True]),
        (lambda C, rng: np.abs(C[:, ::2]) < 1, [True, True, False]),
    ],
)
def test_each_assumption_is_found_broken_when_it_is(observed, expected):
    assert [check.holds for check in check_assumptions(system(observed))] == expected


def test_nearest_neighbours_match_scikit_learn():
    rng = np.random.default_rng(0)
    data = gaussian_system(200, 6, rng, 0.5)[0]
    data[:40, 3:] = np.nan
    assert_allclose(imputation.nearest_neighbours(data), KNNImputer().fit_transform(data))


@pytest.mark.filterwarnings("ignore")  # scikit-learn's, of empty columns and of not settling
@pytest.mark.parametrize(
    ("rows", "hidden", "change"),
    [
        pytest.param(200, 0.3, lambda C: C, id="plain"),
        pytest.param(200, 0.0, lambda C: C, id="no gaps"),
        pytest.param(200, 0.7, lambda C: C, id="mostly gaps"),
        pytest.param(4, 0.3, lambda C: C, id="few rows"),
        pytest.param(200, 0.3, lambda C: C[:, :1], id="one column"),
        pytest.param(200, 0.3, lambda C: C * [1e5, 1, 1e-3, 10] + 1e3, id="units"),
        pytest.param(200, 0.3, lambda C: C[:, [0, 0, 1, 2]] * 1e4, id="twins"),
        pytest.param(200, 0.3, lambda C: C * [0, 1, 1, 1] + 0.1, id="constant"),
        pytest.param(200, 0.3, lambda C: C * [1, np.nan, 1, 1], id="never observed"),
    ],
)
def test_iterative_imputation_matches_scikit_learn(rows, hidden, change):
    rng = np.random.default_rng(0)
    data = change(gaussian_system(rows, 4, rng, 0.5)[0])
    data[rng.random(data.shape) < hidden] = np.nan
    ours, theirs = imputation.iterative(data), IterativeImputer().fit_transform(data)
    assert ours.shape == theirs.shape
    assert (np.abs(ours - theirs) <= 1e-6 * theirs.std(axis=0) + 1e-12).all()


def test_trimmed_scores_recover_a_low_rank_matrix():
    rng = np.random.default_rng(0)
    full = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 8)) + 5
    data = full.copy()
    data[:30, :2] = data[30:60, 4:6] = np.nan
    assert_allclose(imputation.trimmed_scores(data, 2, tol=1e-14), full, atol=1e-4)
