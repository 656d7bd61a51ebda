"""What to call methods and kinds of missingness in prose and figures."""

METHOD_NAMES = {
    "tuple_msgd": "ℓ-tuple mSGD",
    "msgd": "mSGD",
    "sgd": "SGD",
    "row_deletion": "Row deletion",
    "zero_fill": "Zero-filled least squares",
    "iterative_imputer": "IterativeImputer",
    "tuple_msgd_auto": "TupleMSGDRegressor",
    "moment": "MomentRegressor",
    "moment_pairwise": "MomentRegressor, pairwise",
    "em": "EMRegressor",
    "pattern": "PatternRegressor",
    "column_means": "Column means + SGD",
    "nearest_neighbours": "5 nearest neighbours + SGD",
    "trimmed_scores": "Trimmed scores + SGD",
}
MISSINGNESS_NAMES = {
    "bernoulli": "Bernoulli missingness",
    "noise": "Noise-threshold missingness",
    "gaps": "Gaps in the recording",
}
# To open a sentence with.
MISSINGNESS_PHRASES = {
    "bernoulli": "With readings hidden at random",
    "noise": "With the noisy readings hidden",
    "gaps": "With the recording's own gaps",
}
