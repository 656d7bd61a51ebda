"""The ridge fit, which works from sums of products, against one that works from the rows."""

import numpy as np

from cgm_pipeline.prediction.models.ridge import DECADES, DOUBT_DECADES, FOLDS, fit_affine

ROWS, INDEPENDENT, USUAL = 203, 60, 30.0


def by_rows(design, target):
    """The fitted values, and the left-out ones."""

    def by_penalty(kept):
        x, y = design[kept], target[kept]
        penalties = USUAL * 10**DECADES * ROWS / INDEPENDENT
        return np.array([np.linalg.solve(x.T @ x + p * np.eye(len(x.T)), y @ x) for p in penalties])

    rows = np.arange(ROWS)
    fifths = np.array_split(rows, FOLDS)
    left_out = np.vstack([design[at] @ by_penalty(np.delete(rows, at)).T for at in fifths])
    errors = np.mean(np.square(left_out - target[:, None]), axis=0)
    weights = errors ** (-INDEPENDENT / 2) * np.exp(-np.square(DECADES / DOUBT_DECADES) / 2)
    weights /= weights.sum()
    return design @ by_penalty(rows).T @ weights, left_out @ weights


def test_targets_that_are_fitted_together_each_get_their_own_fit():
    rng = np.random.default_rng(0)
    inputs, scale = rng.normal(5, 2, (ROWS, 4)), np.array([0.5, 1, 2, 0.1])
    targets = rng.normal(size=(ROWS, 2)) + np.outer(inputs[:, 0], [0, 3])
    design = np.column_stack([np.ones(ROWS), (inputs - inputs.mean(axis=0)) * scale])
    fit = fit_affine(inputs, scale, targets, INDEPENDENT, USUAL)
    together = np.array([fit.whole.predict(inputs), fit.left_out(inputs)])
    for column, target in enumerate(targets.T):
        alone, wanted = (
            fit_affine(inputs, scale, target, INDEPENDENT, USUAL),
            by_rows(design, target),
        )
        np.testing.assert_allclose(together[..., column], wanted, atol=1e-9)
        np.testing.assert_allclose(alone.left_out(inputs), wanted[1], atol=1e-9)


def test_a_target_without_noise_is_met():
    inputs = np.random.default_rng(0).normal(size=(ROWS, 3))
    target = inputs @ [1e4, 2e4, 0]
    fit = fit_affine(inputs, np.ones(3), target, ROWS, 1e-3)
    np.testing.assert_allclose(fit.left_out(inputs), target, atol=0.1)
