"""Ridge regression that weighs its penalties by how well each predicts unseen rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cgm_pipeline.prediction.models.adapted import Affine

FOLDS = 5
DECADES = np.arange(-7, 2.1, 0.5)  # of the penalties tried, about the usual one
DOUBT_DECADES = 0.7  # the deviation of the prior on the penalty


@dataclass(frozen=True)
class RidgeFit:
    whole: Affine
    without_fifth: list[Affine]

    def left_out(self, inputs: np.ndarray) -> np.ndarray:
        """Predict each of the fitted rows by the fit without its fifth of them."""
        fifths = zip(self.without_fifth, np.array_split(inputs, FOLDS), strict=True)
        return np.concatenate([fit.predict(part) for fit, part in fifths])


def fit_linear(inputs: np.ndarray, target: np.ndarray, independent: int, usual: float) -> RidgeFit:
    """Without an intercept. The rows are worth `independent` draws, and `usual` is in such draws.

    `target` may have a column for each of several fits, which then share most of the work.
    """
    coefs = _coefficients(inputs, target, independent, usual, np.asarray)
    whole, *others = (Affine(coef, np.zeros(())) for coef in coefs)
    return RidgeFit(whole, others)


def fit_affine(
    inputs: np.ndarray, scale: np.ndarray, target: np.ndarray, independent: int, usual: float
) -> RidgeFit:
    """The same with an intercept, which is penalised too: a few days' mean error is mostly chance.

    The penalty applies to the inputs once they are centred and multiplied by `scale`.
    """
    centre = inputs.mean(axis=0)

    def design(part: np.ndarray) -> np.ndarray:
        columns = np.ones((len(part), 1 + len(centre)))
        np.subtract(part, centre, out=columns[:, 1:])
        columns *= np.r_[1, scale]
        return columns

    def of_inputs(coef: np.ndarray) -> Affine:
        slopes = (coef[1:].T * scale).T
        return Affine(slopes, np.asarray(coef[0] - centre @ slopes))

    whole, *others = map(of_inputs, _coefficients(inputs, target, independent, usual, design))
    return RidgeFit(whole, others)


def _coefficients(
    inputs: np.ndarray,
    target: np.ndarray,
    independent: int,
    usual: float,
    design: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Of the fit to all rows, and then of the fit without each fifth.

    Picking the one best penalty is noisy. So the fits of all are averaged, each by how near it is
    to the `usual` penalty, and by how well it predicts each fifth of the rows from the others.
    `design` turns inputs into columns, a fifth at a time, which spares a copy of them all.
    """
    penalties = usual * 10**DECADES * len(target) / independent
    targets = target.reshape(len(target), -1)
    fifths = zip(np.array_split(inputs, FOLDS), np.array_split(targets, FOLDS), strict=True)
    sums = [(x.T @ x, y.T @ x) for x, y in ((design(x), y) for x, y in fifths)]
    squares, products = (np.array(each) for each in zip(*sums, strict=True))

    def by_penalty(square: np.ndarray, product: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(square)
        return ((product @ vectors)[:, None] / (values + penalties[:, None])) @ vectors.T

    square, product = squares.sum(axis=0), products.sum(axis=0)
    coefs = [by_penalty(square, product)]  # each is targets × penalties × columns
    errors = np.square(targets).sum(axis=0)[:, None]
    for own_square, own_product in zip(squares, products, strict=True):
        coefs.append(coef := by_penalty(square - own_square, product - own_product))
        # A fifth's squared errors follow from its sums, without a second pass over its rows.
        errors = errors + np.vecdot(coef, coef @ own_square - 2 * own_product[:, None])
    errors = np.maximum(errors, 0) / len(target) + 1e-12
    evidence = -independent / 2 * np.log(errors) - np.square(DECADES / DOUBT_DECADES) / 2
    weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("ftpc,tp->fct", coefs, weights).reshape(len(coefs), -1, *target.shape[1:])
