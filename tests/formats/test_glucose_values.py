import numpy as np
import pytest
from numpy.testing import assert_allclose

from cgm_pipeline import InputError, read_glucose

import samples
from samples import readings, write

SERIES = readings()


def with_values(**by_row):
    series = SERIES.astype({"glucose_mgdl": object})
    for row, value in by_row.items():
        series.loc[int(row[1:]), "glucose_mgdl"] = value
    return series


@pytest.mark.parametrize("header", ["glucose (mmol/L)", "glucose"])
def test_mmol_from_the_header_or_the_values(header, tmp_path):
    mmol = SERIES.assign(glucose_mgdl=(SERIES["glucose_mgdl"] / 18).round(1))
    found = read_glucose(write(tmp_path / "a.csv", samples.table(mmol, header=("time", header))))
    assert_allclose(found["glucose_mgdl"], mmol["glucose_mgdl"] * 18.016)


def test_units_that_the_values_leave_open_are_asked_for(tmp_path):
    path = write(tmp_path / "a.csv", samples.table(SERIES.assign(glucose_mgdl=31.0)))
    with pytest.raises(InputError, match="Set glucose_units"):
        read_glucose(path)
    assert_allclose(read_glucose(path, glucose_units="mmol/l")["glucose_mgdl"], 31 * 18.016)


def test_a_header_that_contradicts_the_values_is_refused(tmp_path):
    with pytest.raises(InputError, match="fit another unit"):
        read_glucose(
            write(tmp_path / "a.csv", samples.table(SERIES, header=("time", "glucose mmol/L")))
        )


@pytest.mark.parametrize(
    ("low", "high"), [("Low", "High"), ("Niedrig", "Hoch"), ("BAS", "Élevé"), ("<40", ">400")]
)
def test_low_and_high_are_censored_at_the_limits(low, high, tmp_path):
    found = read_glucose(write(tmp_path / "a.csv", samples.dexcom(with_values(r3=low, r9=high))))
    assert found["glucose_mgdl"][found["censored"]].to_dict() == {3: 40, 9: 400}


def test_in_an_unknown_language_the_neighbours_tell_low_from_high(tmp_path):
    series = with_values(r2=44.0, r3="Žemas", r4=43.0, r8=390.0, r9="Aukštas", r10=395.0)
    found = read_glucose(write(tmp_path / "a.csv", samples.dexcom(series)))
    assert found["glucose_mgdl"][found["censored"]].to_dict() == {3: 40, 9: 400}


def test_error_codes_and_impossible_values_are_dropped_and_counted(tmp_path):
    series = with_values(r1=9.0, r2=10.0, r3=-5.0, r4=2000.0)
    found = read_glucose(write(tmp_path / "a.json", samples.nightscout_json(series)))
    assert len(found) == 596
    assert found.attrs["dropped"] == {
        "not a sensor reading": 1,
        "error code": 2,
        "impossible value": 2,
    }


def test_repeated_timestamps_are_averaged(tmp_path):
    first = SERIES["time"][0]
    text = samples.table(SERIES) + f"{first},{SERIES['glucose_mgdl'][0] + 4}\n"
    assert (
        read_glucose(write(tmp_path / "a.csv", text))["glucose_mgdl"][0]
        == SERIES["glucose_mgdl"][0] + 2
    )


def test_finger_sticks_in_a_plain_table_do_not_count(tmp_path):
    rows = SERIES.assign(type=np.where(SERIES.index % 50, "CGM", "Calibration"))
    assert len(read_glucose(write(tmp_path / "a.csv", rows.to_csv(index=False)))) == 588
