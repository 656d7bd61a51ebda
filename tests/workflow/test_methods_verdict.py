"""The verdict on methods, as a run gives it."""

import numpy as np
import pandas as pd
import pytest

import samples
from runs import cli, table

pytestmark = pytest.mark.slow


def run_with(data, workdir, *settings):
    cli("run", data, "--workdir", workdir, "--cores", "2", "--config", "horizons_min=30", *settings)
    return table(workdir, "comparison")


def test_real_people_reach_their_limits_and_the_findings_ignore_the_steps(shared, tmp_path):
    data = shared / "data/wearables/multisensor"
    runs = run_with(data, tmp_path, "repeats=1").dropna(subset="limit_stable")
    stable = runs["limit_stable"].astype(bool)
    assert runs["settled"][stable].astype(bool).mean() >= 0.85 and not runs["best"][~stable].any()
    found = table(tmp_path, "findings")
    assert not run_with(data, tmp_path, "repeats=1", "steps=1e5")["settled"].dropna().all()
    pd.testing.assert_frame_equal(table(tmp_path, "findings"), found)
    page = (tmp_path / "reports/MSS02/index.html").read_text()
    assert "hidden, SGD was the best" in page and "No step size makes mSGD converge" in page


def test_a_copied_feature_that_a_user_asks_for_gets_a_warning(tmp_path):
    """The wearable is noise."""
    readings = samples.readings(count=300)
    times = pd.date_range(readings["time"].min(), readings["time"].max(), freq="min")
    mets = 1 + np.random.default_rng(0).gamma(1, size=len(times))
    watch = pd.DataFrame({"time": times, "a": mets, "b": (1.2345678 * mets).round(8)})
    samples.write(tmp_path / "data/p/cgm.csv", samples.table(readings))
    samples.write(tmp_path / "data/p/watch.csv", watch.to_csv(index=False))
    mapping = "wearables=[{files: watch.csv, time: time, features: [a, b]}]"
    rows = run_with(tmp_path / "data", tmp_path / "out", mapping, "features=a,b", "steps=1e5")
    assert rows["solution_error"].max() < 1
    assert "rank 5 with 10 columns" in table(tmp_path / "out", "status")["warnings"][0]
