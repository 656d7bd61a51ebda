"""Tables are written as pandas would write them, except for formulas."""

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline.output import MANY_ROWS, as_csv, write_csv

EDGES = [0.0, -0.0, np.nan, 1.0, -120.0, 1e-4, 999_999_999.0, 999_999_999.9, 0.1 + 0.2]


@pytest.mark.parametrize("odd", [np.nan, 9.9e-5, 1e9, 1e15, 1e16, -np.inf])
def test_a_long_table_has_the_numbers_that_pandas_would_write(odd):
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 1], MANY_ROWS) * 10 ** rng.uniform(-4, 8.9, MANY_ROWS)
    values = np.r_[values, EDGES, odd]
    columns = {"long": values, "rounded": values.round(1), "single": values.astype("f4"), 7: np.nan}
    table = pd.DataFrame(columns, index=np.arange(len(values))[::-1])
    before = table.copy()
    for part in (table, table[["long"]]):
        assert as_csv(part) == part.to_csv(index=False, lineterminator="\n")
    pd.testing.assert_frame_equal(table, before)


def test_text_is_kept_from_running_as_a_formula_and_negative_numbers_are_not(tmp_path):
    table = pd.DataFrame({"note": ["=1+1", None] * MANY_ROWS, "change": -1.5})
    assert as_csv(table).splitlines()[:3] == ["note,change", "'=1+1,-1.5", ",-1.5"]
    write_csv(tmp_path / "table.csv", table)
    assert (tmp_path / "table.csv").read_text() == as_csv(table)
