"""The recipe is chosen once for the study, whatever target is asked for."""

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import load_system

import samples
from runs import started


def with_a_watch(folder, seed, *measures):
    rng, times = np.random.default_rng(seed), pd.date_range("2024-03-01", periods=2000, freq="min")
    watch = pd.DataFrame({"time": times} | {m: rng.integers(60, 100, 2000) for m in measures})
    samples.write(folder / "watch.csv", watch.to_csv(index=False))
    samples.write(folder / "cgm.csv", samples.table(samples.readings(count=280, seed=seed)))


@pytest.mark.slow
def test_one_patients_target_follows_the_study_and_only_a_new_choice_reruns_it(tmp_path):
    data, workdir, target = tmp_path / "data", tmp_path / "out", "data/processed/a/system.parquet"

    def jobs_and_features():
        return started(data, workdir, "--", target), load_system(workdir / target).features

    own = {"window a", "mask a", "system a"}
    with_a_watch(data / "a", 0, "heart_rate", "steps")
    assert jobs_and_features() == ({"ingest a", *own}, ["heart_rate", "steps"])
    with_a_watch(data / "b", 1, "heart_rate")
    with_a_watch(data / "c", 2, "heart_rate")
    assert jobs_and_features() == ({"ingest b", "ingest c", *own}, ["heart_rate"])
    with_a_watch(data / "d", 3, "heart_rate")
    assert jobs_and_features() == ({"ingest d"}, ["heart_rate"])
