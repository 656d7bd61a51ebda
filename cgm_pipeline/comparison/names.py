"""What to call methods and kinds of missingness in prose and figures."""

BERNOULLI, MOVED = "bernoulli", "moved_gaps"
EXPERIMENT, EXPERIMENT_SHARE = "experiment", 0.4  # hidden at random, where a recording has few gaps
PAIRWISE = "tuple_msgd_pairwise"

METHOD_NAMES = {
    "tuple_msgd": "ℓ-tuple mSGD",
    "msgd": "mSGD",
    "sgd": "SGD",
    PAIRWISE: "ℓ-tuple mSGD, pairs' own rates",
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
    BERNOULLI: "Bernoulli missingness",
    "noise": "Noise-threshold missingness",
    "gaps": "Gaps in the recording",
    MOVED: "Own gaps, moved onto complete rows",
    EXPERIMENT: f"Experiment: {EXPERIMENT_SHARE:.0%} hidden at random",
}
# To open a sentence with.
MISSINGNESS_PHRASES = {
    BERNOULLI: "With readings hidden at random",
    "noise": "With the noisy readings hidden",
    "gaps": "With the recording's own gaps",
    MOVED: "With the recording's own gaps, moved onto rows whose values are known",
    EXPERIMENT: f"In an experiment with {EXPERIMENT_SHARE:.0%} hidden at random",
}
