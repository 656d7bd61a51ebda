"""The choice of features and windows, as `inspect` reports it."""

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline.cli.inspection import as_text, inspect_path
from cgm_pipeline.config import Config

import samples
from samples import readings, write
from watches import person, watch, workouts


def chosen(data, **settings):
    return {p["patient"]: p for p in inspect_path(data, Config(**settings))["patients"]}


def recipe(patient):
    return [patient[key] for key in ("features", "window_min", "slots", "sampling")]


def not_used(patient):
    return {use["stream"]: use["note"] for use in patient["streams"] if not use["used"]}


def test_a_study_shares_its_features_and_the_slowest_watchs_slots(tmp_path):
    person(tmp_path / "001", watch=watch(columns=["heart_rate", "steps", "stress"]))
    person(tmp_path / "002", 1, watch=watch("5min", columns=["heart_rate", "stress"]))
    person(tmp_path / "003", 2)
    found = chosen(tmp_path)
    for patient in ("001", "002"):
        assert recipe(found[patient]) == [["heart_rate", "stress"], 25, 5, "mean"]
    assert "set features to [heart_rate, stress, steps]" in not_used(found["001"])["steps"]
    assert (found["003"]["status"], found["003"]["features"]) == ("ok", [])


def test_the_choice_does_not_depend_on_glucose_values(tmp_path):
    table = watch(columns=["heart_rate", "steps", "stress", "skin_temperature"])
    before = chosen(person(tmp_path / "001", watch=table))["001"]
    telling = readings(count=576).assign(glucose_mgdl=2.0 * table["stress"].to_numpy()[::5] + 50)
    write(tmp_path / "001/cgm.csv", samples.table(telling))
    after = chosen(tmp_path / "001")["001"]
    assert before["mean_mgdl"] != after["mean_mgdl"]
    assert recipe(before) == recipe(after)
    assert after["features"] == ["heart_rate", "steps", "skin_temperature"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"features": ["steps"]}, [["steps"], 25, 5, "mean"]),
        ({"features": ["BPM"], "sampling": "first"}, [["heart_rate"], 25, 5, "first"]),
        ({"window_min": 10}, [["heart_rate", "steps"], 10, 2, "mean"]),
        ({"slots": 3}, [["heart_rate", "steps"], 15, 3, "mean"]),
        ({"window_min": 60, "slots": 4}, [["heart_rate", "steps"], 60, 4, "mean"]),
    ],
)
def test_a_setting_wins_and_the_rest_is_fitted_to_it(settings, expected, tmp_path):
    found = chosen(person(tmp_path / "001", watch=watch("5min")), **settings)
    assert recipe(found["001"]) == expected


def test_windows_too_short_for_the_watch_are_kept_and_named(tmp_path):
    found = chosen(person(tmp_path / "001", watch=watch("5min")), window_min=5, slots=5)["001"]
    assert (found["status"], found["features"]) == ("ok", [])
    assert "window_min" in found["reason"]


def test_poor_measures_are_left_out_with_their_reasons(tmp_path):
    table = watch(columns=["heart_rate", "steps", "stress"]).assign(steps=0)
    table.loc[600:, "stress"] = np.nan
    daily = watch("12h", columns=["skin_temperature"])
    found = chosen(person(tmp_path / "001", watch=table, ring=daily))["001"]
    assert found["features"] == ["heart_rate"]
    assert "constant" in not_used(found)["steps"]
    assert "set features to [heart_rate, stress]" in not_used(found)["stress"]
    assert any("ring.csv" in use["files"][0] and not use["used"] for use in found["streams"])


def test_a_patient_with_other_measures_gets_a_system_and_a_warning(tmp_path):
    for number, columns in enumerate([["heart_rate"], ["heart_rate"], ["stress"]]):
        person(tmp_path / f"00{number}", number, watch=watch(columns=columns))
    found = chosen(tmp_path).values()
    assert [each["features"] for each in found] == [["heart_rate"], ["heart_rate"], ["stress"]]
    assert ["cannot be compared" in str(each["warnings"]) for each in found] == [0, 0, 1]


def test_the_papers_features_stay_the_default_beside_a_watch(tmp_path):
    folder = samples.patient(tmp_path / "001", seconds=600)
    write(folder / "watch.csv", watch().to_csv(index=False))
    found = chosen(tmp_path)["001"]
    assert recipe(found) == [["EcgWaveform", "ECGAmplitude"], 5, 5, "first"]
    assert found["noise_column"] == "ECGNoise"


@pytest.mark.parametrize(
    ("table", "expected"),
    [(watch(), [5, 5, "first"]), (watch("5min"), [25, 5, "first"]), (workouts(), [50, 5, "mean"])],
)
def test_a_mapped_table_keeps_the_papers_windows_where_they_fit(table, expected, tmp_path):
    mapping = [{"time": "time", "features": ["heart_rate"]}]
    found = chosen(person(tmp_path / "001", watch=table), wearables=mapping)["001"]
    assert recipe(found)[1:] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (watch(columns=["stress"]).assign(time=lambda t: t["time"].dt.tz_localize("UTC")), "UTC"),
        (pd.DataFrame({"hours": np.arange(600) / 60, "stress": np.arange(600) % 90}), "a start"),
    ],
)
def test_a_stream_that_cannot_be_placed_costs_only_itself(content, cause, tmp_path):
    findings = inspect_path(person(tmp_path / "001", watch=watch(), other=content), Config())
    (found,) = findings["patients"]
    assert (found["status"], found["features"]) == ("ok", ["heart_rate", "steps"])
    (warning,) = found["warnings"]
    assert "other.csv" in warning and cause in warning
    assert "not used: stress in " in as_text(findings)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("strap.edf", b"0       " + b" " * 300),
        ("Steps.xlsx", b"PK\x03\x04" + bytes(300)),
        ("stress.csv.gz", b"\x1f\x8b" + bytes(300)),
        ("heart_rate-2024-03-01.json", b'[{"dateTime": "03/01/24 09:00:00", "value": {"bpm": 6'),
        ("ring.csv", b"time,skin_temperature\nsoon,33\nlater,34\n"),
    ],
)
def test_a_damaged_wearables_file_costs_only_itself(name, content, tmp_path):
    write(person(tmp_path / "001", watch=watch()) / name, content)
    found = chosen(tmp_path)["001"]
    assert (found["status"], found["features"]) == ("ok", ["heart_rate", "steps"])
    assert any(name in use["files"][0] and not use["used"] for use in found["streams"])


def test_settings_for_a_strap_do_not_fail_a_patient_who_has_only_a_watch(tmp_path):
    samples.patient(tmp_path / "001", seconds=600)
    person(tmp_path / "002", 1, watch=watch())
    found = chosen(tmp_path, features=["EcgWaveform", "ECGAmplitude"])
    assert [(each["status"], len(each["features"])) for each in found.values()] == [
        ("ok", 2),
        ("ok", 0),
    ]
    assert "EcgWaveform" in found["002"]["reason"]
