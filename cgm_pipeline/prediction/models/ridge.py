"""A ridge regression for a few days of data, judged on unbroken stretches of time."""

from dataclasses import dataclass

import numpy as np

FOLDS = 5
DECADES = np.arange(-7, 2.1, 0.5)  # of the penalties tried, about the usual one
DOUBT_DECADES = 0.7  # the deviation of the prior on the penalty


@dataclass(frozen=True)
class RidgeFit:
    coef: np.ndarray
    left_out: np.ndarray  # each row's prediction by a fit without its fifth of the rows


def fit_ridge(inputs: np.ndarray, target: np.ndarray, independent: int, usual: float) -> RidgeFit:
    """Without an intercept. The rows are worth `independent` draws, and `usual` is in such draws.

    Picking the one best penalty is noisy. So the fits of all are averaged, each by how near it is
    to the `usual` penalty, and by how well it predicts each fifth of the rows from the others.
    """
    penalties = usual * 10**DECADES * len(target) / independent
    parts = list(zip(np.array_split(inputs, FOLDS), np.array_split(target, FOLDS), strict=True))
    squares, products = np.array([x.T @ x for x, _ in parts]), np.array([y @ x for x, y in parts])

    def by_penalty(square: np.ndarray, product: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(square)
        return vectors @ ((product @ vectors)[:, None] / (values[:, None] + penalties))

    square, product = squares.sum(axis=0), products.sum(axis=0)
    left_out = np.vstack(
        [
            x @ by_penalty(square - squares[i], product - products[i])
            for i, (x, _) in enumerate(parts)
        ]
    )
    errors = np.mean(np.square(left_out - target[:, None]), axis=0) + 1e-12
    evidence = -independent / 2 * np.log(errors) - np.square(DECADES / DOUBT_DECADES) / 2
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    return RidgeFit(by_penalty(square, product) @ weights, left_out @ weights)
