from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cgm_pipeline import TupleSystem
from cgm_pipeline.comparison.compare import compare
from cgm_pipeline.comparison.limits_by_share import limits_by_share
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.experiments.simulate import gaussian_system

RNG = np.random.default_rng(0)
C, X = gaussian_system(400, 6, RNG, 0.8)
LEVELS = (np.abs(C[:, ::2]) + RNG.random((400, 3))).round(1)
SYSTEM = TupleSystem(C, np.repeat(LEVELS <= 1.45, 2, 1), C @ X, C @ X, 2, pd.DatetimeIndex([]), [])


def test_each_threshold_gives_the_limits_of_the_comparison_under_its_mask():
    table = limits_by_share(SYSTEM, LEVELS)
    assert table["rejected_share"].is_monotonic_increasing
    assert table["threshold"][table["used"]].tolist() == [1.4] * 3
    assert set(table["limit_stable"]) == {True, False}
    for threshold in (0.8, 1.4, 2.0):
        system = replace(SYSTEM, mask=np.repeat(threshold >= LEVELS, 2, axis=1))
        expected = compare(system, Fit(steps=1, repeats=1)).table[3:]
        rows = table[table["threshold"] == threshold]
        assert_allclose(rows["rejected_share"], [1 - system.p] * 3)
        assert_allclose(rows["limit_solution_error"], expected["limit_solution_error"])
        assert rows["limit_stable"].tolist() == expected["limit_stable"].tolist()


def test_with_nothing_rejected_every_method_ends_at_the_solution():
    first = limits_by_share(SYSTEM, LEVELS)[:3]
    assert_allclose(first[["rejected_share", "limit_solution_error"]], 0, atol=1e-20)


def test_a_quality_column_where_low_is_bad():
    high, low = limits_by_share(SYSTEM, LEVELS), limits_by_share(SYSTEM, 100 - LEVELS, "low")
    pd.testing.assert_frame_equal(low, high.assign(threshold=100 - high["threshold"]))


def test_a_tuple_without_a_level_is_always_rejected():
    levels = LEVELS.copy()
    levels[:100] = np.nan
    assert limits_by_share(SYSTEM, levels)["rejected_share"].min() == 0.25
    assert limits_by_share(SYSTEM, levels * np.nan).empty


def test_levels_of_other_rows_are_refused():
    with pytest.raises(ValueError, match="shape"):
        limits_by_share(SYSTEM, LEVELS[1:])
