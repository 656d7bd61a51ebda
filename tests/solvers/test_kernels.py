from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline.solvers.descent import (
    METHODS,
    STORED_MASK,
    Correction,
    Descent,
    FreshMask,
    Schedule,
    draws,
    seed_key,
    trace,
)
from cgm_pipeline.solvers.kernels import unpack
from cgm_pipeline.solvers.limits import mean_update

from reference import msgd_update, sgd_update, tuple_update


def system(m, n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(m, n)), rng.normal(size=m), rng.normal(size=n)


def kernel_update(a, y, x, correction):
    run = Descent(a[None], np.array([y]), [correction], Schedule(1.0), start=x)
    run.advance(np.array([0]), STORED_MASK)
    return x - run.x[0]


def mean_over_every_mask(A, y, x, sizes, rates, correction):
    total = np.zeros_like(x)
    for kept in product([0, 1], repeat=len(sizes)):
        chance = np.prod(np.where(kept, rates, 1 - np.array(rates)))
        for a, target in zip(A * np.repeat(kept, sizes), y, strict=True):
            total += chance * kernel_update(a, target, x, correction) / len(y)
    return total


@given(
    st.lists(st.tuples(st.integers(1, 3), st.floats(0.1, 1)), min_size=1, max_size=4),
    st.integers(0, 99),
)
def test_the_mean_update_over_every_mask_is_the_gradient(tuples, seed):
    sizes, rates = zip(*tuples, strict=True)
    A, y, x = system(4, sum(sizes), seed)
    correction = Correction(np.cumsum([0, *sizes]), np.repeat(rates, sizes))
    mean = mean_over_every_mask(A, y, x, sizes, rates, correction)
    assert_allclose(mean, A.T @ (A @ x - y) / 4, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_the_closed_form_mean_update_equals_the_enumeration(method):
    A, y, x = system(7, 6)
    correction = Correction.of(method, 6, 2, 0.6)
    update = mean_update(A, y, correction, FreshMask(2, 0.6))
    mean = mean_over_every_mask(A, y, x, [2] * 3, [0.6] * 3, correction)
    assert_allclose(mean, update.H @ x - update.b)
    assert np.allclose(mean, A.T @ (A @ x - y) / 7) == (method == "tuple_msgd")


def assert_steps_follow(formulas, n, tuple_size, p, vectorised=False):
    A, y, _ = system(20, n)
    corrections = [Correction.of(method, n, tuple_size, p) for method in formulas]
    runs = Descent(A, y, corrections, Schedule(0.1 / n), vectorised=vectorised)
    rows, keep = next(draws(runs, seed_key(1), 60, FreshMask(tuple_size, p)))
    expected = np.zeros((len(formulas), n))
    for k, (i, kept) in enumerate(zip(rows, unpack(keep, n), strict=True)):
        for x, update in zip(expected, formulas.values(), strict=True):
            x -= 0.1 / n * update(A[i] * kept, y[i], x)
        runs.advance(rows[k : k + 1], keep[:, k : k + 1].copy())
        assert_allclose(runs.x, expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize(("n", "size"), [(10, 2), (9, 3), (30, 15), (35, 5), (100, 50)])
def test_the_three_methods_follow_their_formulas_step_for_step(n, size, vectorised):
    formulas = {
        "tuple_msgd": partial(tuple_update, p=0.6, tuple_size=size),
        "msgd": partial(msgd_update, p=0.6),
        "sgd": sgd_update,
    }
    assert_steps_follow(formulas, n, size, 0.6, vectorised)


@pytest.mark.parametrize(("n", "size"), [(10, 2), (9, 3), (5, 5)])
def test_one_run_on_few_columns_follows_the_formula(n, size):
    formula = partial(tuple_update, p=0.6, tuple_size=size)
    assert_steps_follow({"tuple_msgd": formula}, n, size, 0.6, vectorised=True)


def test_tuples_of_one_are_msgd():
    assert_steps_follow({"tuple_msgd": partial(msgd_update, p=0.7)}, 6, 1, 0.7)


def test_p_of_one_is_sgd():
    assert_steps_follow({"tuple_msgd": sgd_update}, 6, 3, 1.0)


def test_decaying_steps_batches_ridge_and_projection():
    A, y, _ = system(20, 6)
    schedule = Schedule(2.0, decaying=True, batch_size=3, radius=0.5)
    run = Descent(A, y, [Correction.of("tuple_msgd", 6, 2, 0.8)], schedule, ridge=0.3)
    rows, x, total = np.random.default_rng(0).integers(20, size=90), np.zeros(6), 0
    for k, batch in enumerate(rows.reshape(-1, 3), start=1):
        x = x - 2 / k * (
            np.mean([tuple_update(A[i], y[i], x, 0.8, 2) for i in batch], axis=0) + 0.3 * x
        )
        x *= min(1, 0.5 / np.linalg.norm(x))
        total = total + x
    run.advance(rows, STORED_MASK, average=True)
    assert_allclose([run.x[0], run.x_sum[0]], [x, total])


def test_both_kernels_agree_on_unequal_tuples_with_ridge_and_averaging():
    A, y, _ = system(50, 19)
    correction = Correction(
        np.array([0, 1, 4, 11, 13, 19]), np.repeat([1, 0.9, 0.5, 0.7, 0.6], [1, 3, 7, 2, 6])
    )
    runs = [
        Descent(A, y, [correction], Schedule(1e-3), ridge=0.2, vectorised=v) for v in (False, True)
    ]
    for run in runs:
        run.advance(np.arange(500) % 50, STORED_MASK, average=True)
    assert_allclose([runs[1].x, runs[1].x_sum], [runs[0].x, runs[0].x_sum], rtol=1e-9)


def test_checkpoints_do_not_change_the_draws():
    A, y, _ = system(20, 4)

    def final(checkpoints):
        run = Descent(A, y, [Correction.of("tuple_msgd", 4, 2, 0.6)], Schedule(1e-3))
        return trace(run, np.array(checkpoints), seed_key(3), FreshMask(2, 0.6))[0, -1]

    assert_array_equal(final([40_000]), final([1, 777, 20_000, 40_000]))


def splitmix_uniform(key, counter):
    bits = (int(key) + counter * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return ((bits ^ bits >> 31) >> 11) / 2**53


@pytest.mark.parametrize(("n", "size", "stride"), [(10, 2, 8), (9, 3, 5), (150, 75, 2)])
def test_a_seed_keeps_its_draws(n, size, stride):
    correction, key = Correction.of("sgd", n, size, 1), seed_key(4)
    run = Descent(*system(365, n)[:2], [correction], Schedule(1), steps_taken=10**11)
    rows, keep = next(draws(run, key, 100, FreshMask(size, 0.6)))
    steps = range(10**11, 10**11 + 100)
    assert rows.tolist() == [int(365 * splitmix_uniform(key, k)) for k in steps]
    assert unpack(keep, n).tolist() == [
        [splitmix_uniform(key, -1 - k * stride - j // size) < 0.6 for j in range(n)] for k in steps
    ]


def test_rows_are_uniform_and_tuples_independent():
    run = Descent(*system(7, 6)[:2], [Correction.of("sgd", 6, 2, 1)], Schedule(1))
    chunks = list(draws(run, seed_key(0), 200_000, FreshMask(2, 0.6)))
    rows = np.concatenate([rows for rows, _ in chunks])
    keep = np.vstack([unpack(keep, 6) for _, keep in chunks]).astype(float)
    assert_allclose(np.bincount(rows) / rows.size, 1 / 7, atol=0.004)
    assert_allclose(
        keep.T @ keep / len(keep), Correction.of("tuple_msgd", 6, 2, 0.6).pair_rates(), atol=0.005
    )
    assert abs(np.corrcoef(keep[1:, 0], keep[:-1, 4])[0, 1]) < 0.01
    assert abs(np.corrcoef(keep[:, 0], rows)[0, 1]) < 0.01
