"""The comparison on simulated systems that are unlike the paper's: alike slots, unknown gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cgm_pipeline import InputError, TupleSystem, compare_methods
from cgm_pipeline.comparison.by_share import by_share
from cgm_pipeline.comparison.compare import compare
from cgm_pipeline.comparison.gaps import in_bursts, own_gaps
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.step_size import step_size
from cgm_pipeline.comparison.verdict import method_headline
from cgm_pipeline.comparison.whole import cautions
from cgm_pipeline.report.comparison_figures import cgm_figure

SHORT = Fit(steps=200_000, repeats=1)
MGDL = 30.0


def watch(outages=60, memory=0.95, m=2000, copy=None):
    """Two measures in three slots, with outages of two slots. `copy` rounds a copy of the first."""
    rng = np.random.default_rng(1)
    series = rng.normal(size=(m + 2, 2))
    for row in range(1, m + 2):
        series[row] = memory * series[row - 1] + np.sqrt(1 - memory**2) * series[row]
    if copy is not None:
        series[:, 1] = np.round(1.37 * series[:, 0], copy)
    C = np.hstack([series[:-2], series[1:-1], series[2:]])
    g = C @ [0.3, 0.1, -0.2, 0.1, 0.3, -0.2] + rng.normal(size=m)
    for row in rng.choice(m, outages, replace=False):
        C[row, slice(0, 4) if row % 2 else slice(2, 6)] = np.nan
    return TupleSystem.from_arrays(C, g, 2, features=["mets", "energy"], mgdl_per_unit=MGDL)


@pytest.mark.parametrize(("memory", "scale"), [(0.3, 1e-3), (0.95, 1), (0.95, 100)])
def test_the_automatic_step_reaches_the_limits_at_any_scale(memory, scale):
    system = watch(memory=memory)
    result = compare(replace(system, C=scale * system.C), Fit(steps=600_000, repeats=1))
    table = result.table
    assert table["step_size"].nunique() == 1 and table["settled"][table["limit_stable"]].all()
    assert table["solution_error"][0] < 0.003 * result.start_error


def test_the_automatic_step_stays_stable_in_a_short_run_with_outliers():
    system = watch()
    C = system.C * np.where(np.arange(len(system.C)) % 200, 1, 15)[:, None]
    table = compare(TupleSystem.from_arrays(C, system.g, 2), Fit(steps=300, hidden_share=0.4)).table
    assert not (table["diverged"] & table["limit_stable"]).any()


def test_the_papers_features_and_a_given_number_keep_their_step():
    papers = replace(watch(), features=["EcgWaveform", "ECGAmplitude"])
    trials = own_gaps(papers)
    assert step_size(papers, SHORT, trials) == 2e-6 != step_size(watch(), SHORT, trials)
    assert step_size(papers, Fit(step_size=0.0123), trials) == 0.0123


@pytest.mark.parametrize("bad", [{"step_size": "fast"}, {"step_size": 0}, {"hidden_share": 1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        compare_methods(watch(), **bad)


def test_the_verdict_does_not_hang_on_the_runs_but_the_figure_marks_them():
    early, late = (compare(watch(), fit) for fit in (Fit(steps=50, seed=3), SHORT))
    decided = ["limit_solution_error", "limit_error_mgdl", "best", "decides", "gaps_matter"]
    pd.testing.assert_frame_equal(early.table[decided], late.table[decided])
    assert not early.table["settled"].any()
    for result, marked in ((early, True), (late, False)):
        figure = cgm_figure(result.curves, result.table, {"bernoulli": [[True]]}, "")
        notes = "".join(label.text for label in figure.labels)
        assert ("Not at the limit" in notes) == marked


def test_a_method_without_a_stable_limit_never_wins():
    table = compare(watch(outages=500), Fit(steps=100, repeats=1)).table
    assert not table["limit_stable"].all() and table["limit_stable"][table["best"]].all()
    assert table["limit_error_mgdl"].isna().equals(~table["limit_stable"])


def test_moved_gaps_are_the_patients_own_on_rows_whose_truth_is_known():
    system = watch()
    moved = own_gaps(system)[-1]
    assert np.array_equal(moved.mask, system.mask) and np.isfinite(moved.C).all()
    table = compare_methods(system, steps=100, repeats=1).set_index(["missingness", "method"])
    assert set(table.index[table["decides"]].get_level_values(0)) == {"moved_gaps"}
    assert not table.loc["gaps", "best"].any()
    whole = system.C[system.mask.all(axis=1)]
    solution = np.linalg.lstsq(whole, system.g[system.mask.all(axis=1)])[0]
    zero_fill = np.linalg.lstsq(moved.C * moved.mask, moved.C @ solution)[0]
    expected = MGDL * np.sqrt(np.mean(np.square(whole @ (zero_fill - solution))))
    assert table.loc[("moved_gaps", "sgd"), "limit_error_mgdl"] == pytest.approx(expected)
    assert table.loc[("moved_gaps", "zero_fill"), "error_mgdl"] == pytest.approx(expected)
    exact = table[table["solution_error"] < 1e-20]
    assert len(exact) >= 2 and exact["note"].str.contains("right by construction").all()


def test_noisy_tuples_stay_in_place_when_gaps_are_moved():
    system = watch()
    quiet = np.repeat(np.abs(system.C[:, ::2]) < 1.5, 2, axis=1)
    moved = own_gaps(TupleSystem.from_arrays(system.C, system.g, 2, quiet))[-1]
    assert moved.kind == "moved_gaps" and np.abs(moved.A[:, ::2]).max() < 1.5


@pytest.mark.parametrize(("outages", "few"), [(0, True), (2, True), (500, False)])
def test_few_gaps_are_called_few_and_get_an_experiment(outages, few):
    result = compare(watch(outages), Fit(steps=100, repeats=1), with_experiment=True)
    headline = method_headline(result.table, result.start_error)
    assert ("too few to matter" in headline) == few == ("With" not in headline)
    experiment = result.table.query("missingness == 'experiment'")
    assert experiment["p"].tolist() == [0.6] * 3 * few


def test_hidden_share_sets_only_the_random_runs():
    shares = compare_methods(watch(), steps=10, hidden_share=0.4).groupby("missingness")["p"].max()
    assert shares.to_dict() == {"bernoulli": 0.6, "gaps": watch().p, "moved_gaps": watch().p}


@pytest.mark.parametrize("decimals", [3, 6, 9, 20])
def test_a_copied_feature_shares_its_weight_with_a_warning(decimals):
    system = watch(copy=decimals)
    with pytest.warns(UserWarning, match="rank 3 with 6 columns.*mets and energy"):
        table = compare_methods(system, steps=200_000, repeats=1)
    assert compare(system, Fit(steps=1)).start_error < 1
    first = table.iloc[0]
    assert first["settled"] and first["best"] and first["solution_error"] < 1e-3
    assert table.query("method == 'row_deletion'")["solution_error"].max() < 1e-6


def test_few_complete_rows_get_a_warning_and_an_ordinary_system_none():
    assert "Only 100 of the 2,000 rows" in cautions(watch(outages=1900))[0]
    assert not cautions(watch(memory=0.999))


def test_bursts_hide_each_share_in_the_shape_of_the_patients_own():
    trials = in_bursts(watch(outages=4), (0.01, 0.4), 0)
    assert_allclose([trial.p for trial in trials.values()], [0.99, 0.6], atol=1e-3)
    hidden = ~trials[0.4].mask[:, ::2]
    assert np.mean(hidden[hidden.any(axis=1), 1]) > 0.99  # every outage takes the middle slot
    assert not in_bursts(watch(outages=0), (0.4,), 0)


def test_the_errors_by_share():
    system = watch()
    rows = by_share(system, 0).query("hidden_share == 0.4").set_index(["gaps", "method"])
    assert len(rows) == 12 and rows["error_mgdl"].notna().equals(rows["stable"])
    compared = compare(system, Fit(steps=1, hidden_share=0.4)).table[:3]
    assert_allclose(rows.loc["random", "error_mgdl"][:3], compared["limit_error_mgdl"])
    bursts = rows.loc["bursts"]
    assert not bursts["stable"]["tuple_msgd"]
    assert bursts["error_mgdl"]["tuple_msgd_pairwise"] < bursts["error_mgdl"]["sgd"]
