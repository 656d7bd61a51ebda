"""One cohort of everything that can be wrong with a patient."""

import gzip
import hashlib
import os
import re

import pandas as pd
import pytest

import samples
from runs import AS_A_USER, call, cli, run, run_command, table
from samples import readings, write

pytestmark = pytest.mark.slow

HOSTILE = ["<img src=x onerror=alert(1)>", "$(touch pwned); `id` {name} $x^$", "../../up", "=1+2"]
EXPECTED = {
    "good": ("ok", ""),
    "glucose alone": ("ok", "Glucose alone"),
    "one-reading": ("ok", "Skipped the 30-minute forecast"),
    "flat": ("ok", "Glucose alone"),
    "no-glucose": ("skipped", r"no glucose file .*glucose\.csv.*Add"),
    "empty-folder": ("skipped", "no glucose file"),
    "empty-file": ("failed", r"glucose\.csv: the file is empty\. Export"),
    "no-ecg": ("failed", r"EcgWaveform.*_ECG\.csv.*Add the file"),
    "no-column": ("failed", r"Summary\.csv.*ECGNoise.*Add the file"),
    "no-overlap": ("failed", r"glucose\.csv.*do not overlap.*offset"),
    "constant": ("failed", r"ECGAmplitude is constant\. Remove"),
    "all-masked": ("failed", r"every tuple is masked.*threshold"),
    "few-rows": ("failed", r"only 4 .*fewer rows than the 10 columns\. Add"),
}


def checksums(folder):
    return {p: hashlib.md5(p.read_bytes()).hexdigest() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    data = tmp_path_factory.mktemp("bad") / "données de l'étude"
    samples.patient(data / "good")
    for name, form in (
        ("dexcom", samples.dexcom),
        ("libre", samples.libre),
        ("carelink", samples.carelink),
    ):
        write(
            data / "glucose alone" / f"{samples.NAME}_{name}.csv",
            form(readings("2024-03-13", count=100)),
        )
    write(
        data / "glucose alone" / "notes.csv.gz",
        gzip.compress(f"{samples.NAME},{samples.BORN}\n".encode()),
    )
    write(data / "one-reading/cgm.csv", samples.dexcom(readings(count=1)))
    write(data / "flat/cgm.csv", samples.dexcom(readings().assign(glucose_mgdl="High")))
    samples.recording(data / "no-glucose", seconds=60)
    (data / "empty-folder").mkdir()
    write(data / "empty-file/glucose.csv", "")
    next(samples.patient(data / "no-ecg").rglob("*_ECG.csv")).unlink()
    samples.patient(data / "no-column", ECGNoise=None)
    samples.patient(data / "no-overlap", start="2024-05-01 09:00:00")
    samples.patient(data / "constant", ECGAmplitude=0.002)
    samples.patient(data / "all-masked", ECGNoise=0.5)
    samples.patient(data / "few-rows", seconds=1200)
    write(
        data / "many.csv",
        pd.concat(readings(count=50).assign(id=name) for name in HOSTILE).to_csv(index=False),
    )
    before, workdir = checksums(data), data.with_name("mes résultats")
    output = run(data, workdir).text
    assert checksums(data) == before
    return data, workdir, output


@pytest.mark.parametrize("patient", EXPECTED)
def test_each_fault_is_told_and_the_others_finish(cohort, patient):
    _, workdir, output = cohort
    row = table(workdir, "status").fillna({"reason": ""}).set_index("patient").loc[patient]
    status, reason = EXPECTED[patient]
    assert row["status"] == status
    assert re.search(reason, row["reason"]), row["reason"]
    assert (f"Patient {patient} {status}" in output) == (status != "ok")
    assert row["reason"][-20:] in (workdir / "reports/index.html").read_text().replace("&#39;", "'")
    assert (workdir / "reports" / patient / "cgm_figure.png").exists() == (patient == "good")


def test_a_bad_wearable_leaves_the_glucose_summary(cohort):
    assert {"glucose alone", "constant", "no-ecg"} <= set(
        table(cohort[1], "cgm_summary")["patient"]
    )


def test_ids_stay_text(cohort):
    _, workdir, _ = cohort
    status = table(workdir, "status").set_index("patient")
    assert set(status.loc[[*HOSTILE[:3], "'=1+2"], "status"]) == {"ok"}
    for page in (workdir / "reports").rglob("*.html"):
        assert "<img src=x" not in page.read_text()
    assert "&lt;img src=x" in (workdir / "reports/index.html").read_text()
    assert not list(workdir.parent.rglob("pwned")) and not list(workdir.parent.rglob("up"))


def test_names_birth_dates_and_serials_reach_no_output(cohort):
    data, workdir, output = cohort
    written = [
        p
        for folder in ("reports", "data", "logs", ".snakemake/log")
        for p in (workdir / folder).rglob("*.*")
    ]
    everything = b"".join(p.read_bytes() for p in written if p.is_file())
    everything += (output + cli("inspect", data).text).encode()
    assert b"_dexcom.csv" in everything
    for secret in (samples.NAME, samples.BORN, samples.SERIAL):
        assert secret.encode() not in everything


def test_inspect_says_beforehand_who_would_run(cohort):
    text = cli("inspect", cohort[0]).stdout
    assert "good: 100 readings" in text and "EcgWaveform, ECGAmplitude" in text
    assert "no-glucose: would be skipped" in text and "no-ecg: would fail" in text


def test_any_legal_name_works_and_an_unreadable_file_costs_one_patient(tmp_path):
    data, workdir = tmp_path / os.fsdecode(b"study {1} caf\xe9"), tmp_path / "out {2}"
    files = ["a/export {a}.csv", "b{1}/x}.csv", "c/two\nEND\nlines.csv", 'd/it\'s "$(x)" *[a].csv']
    files += [os.fsdecode(b"e\xe9/caf\xe9.csv"), "locked/cgm.csv", "loose.csv"]

    def run_with(mgdl):
        for name in files:
            write(data / name, samples.table(readings(count=50).assign(glucose_mgdl=mgdl)))
        for name in files[-2:]:
            (data / name).chmod(0o200)
        return call(*AS_A_USER, *run_command(data, workdir, "--", "reports/cgm_summary.csv"))

    for mgdl in (110, 120):  # the second run must see that the files changed
        run_with(mgdl)
        assert table(workdir, "cgm_summary")["mean_mgdl"].tolist() == [mgdl] * 5
    output = call(*AS_A_USER, *run_command(data, workdir)).text
    assert "5 of 7 patients done" in output
    assert "Patient locked failed: locked/cgm.csv: it cannot be read (Permission denied)" in output


def test_the_exit_status_is_not_zero_when_no_patient_succeeds(tmp_path):
    write(tmp_path / "data/a/glucose.csv", "")
    for _ in range(2):
        assert "no patient succeeded" in run(tmp_path / "data", tmp_path / "out", ok=False).text
    assert table(tmp_path / "out", "status")["status"].tolist() == ["failed"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--config", "treshold=1"], "did you mean 'threshold'"),
        (["--no-such-flag"], "unrecognized arguments: --no-such-flag"),
        (["--config", "data=nowhere"], "there is no such folder"),
        (["--config", "patients=goood"], "did you mean 'good'"),
    ],
)
def test_a_wrong_setting_stops_the_run_at_once(cohort, flags, message, tmp_path):
    assert message in run(cohort[0], tmp_path, *flags, ok=False).text
    assert not (tmp_path / "reports").exists()
