"""Damaged files give a result or an InputError, never anything else.

FUZZ_CASES=20000 searches further; add what it finds to FOUND.
"""

import gzip
import os
import random
from contextlib import suppress

import pytest

from cgm_pipeline import InputError
from cgm_pipeline.cli.inspection import inspect_path
from cgm_pipeline.cohort.sample_sheet import read_sheet
from cgm_pipeline.config import Config

import samples
from samples import readings, write

CASES = int(os.environ.get("FUZZ_CASES", 40))
SERIES = readings("2024-10-27 00:40", 30)
WATCH = {"time": "when", "features": ["pulse"], "quality": {"column": "q", "bad": "low"}}
CONFIGS = [
    Config(wearables=[WATCH]),
    Config(wearables=[WATCH], timezone="Europe/Zurich", offset="-1h"),
]
SEEDS = {name: form(SERIES) for name, form in samples.FORMATS.items()} | {
    "zephyr": samples.zephyr("2014-10-02 23:59:58", 1, HR=range(20), ECGNoise=[0.0001] * 20),
    "empatica": "1551453311.0, 1551453311.0, 1551453311.0\n32,32,32\n" + "1,2,-3\n" * 9,
    "beats": "1551453311.0, IBI\n" + "5.5,0.8\n" * 9,
    "watch": SERIES.rename(columns={"time": "when", "glucose_mgdl": "pulse"})
    .assign(q=1)
    .to_csv(index=False),
    "cohort": SERIES.assign(id=["a", "b"] * 15, type="cgm", unit="mg/dL").to_csv(index=False),
    "sheet": "patient,files,zone\n001,a.csv;b*,UTC\n002,,\n",
}
TOKENS = [
    *',;\t|"\n\r\0-.:/ []{}*~',
    "9" * 25,
    "1e999",
    "nan",
    "Low",
    "é",
    "٣",
    "²",
    "\ufeff",
    "mmol/L",
    "00",
    "PM",
    "Z",
    "+99:99",
    "null",
]
FOUND = [b"patient,files,zone\n001,a.csv;~b*,UTC"]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at, lines, token = (
            rng.randrange(len(text) + 1),
            text.splitlines(keepends=True),
            rng.choice(TOKENS),
        )
        text = rng.choice(
            [
                text[:at] + token + text[at:],
                text[:at] + token + text[at + rng.randrange(12) :],
                text[:at],
                text[at:],
                text.replace(text[at : at + rng.randrange(1, 4)] or "x", token),
                "".join(rng.sample(lines, rng.randint(0, len(lines)))),
                "".join(lines[: rng.randrange(6)]),
            ]
        )[:20_000]
    content = text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")
    return gzip.compress(content)[: rng.randrange(900)] if rng.random() < 0.05 else content


def check(path, config):
    with suppress(InputError):
        findings = inspect_path(path, config)
        assert findings["first"][:10] <= findings["last"][:10]
        assert 19 <= findings.get("mean_mgdl", 100) <= 600
    with suppress(InputError):
        if b"patient,f" in path.read_bytes():
            assert all(patient.id for patient in read_sheet(path, None))


@pytest.mark.parametrize("name", SEEDS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_files(name, tmp_path):
    for case in range(CASES):
        content = damaged(SEEDS[name], random.Random(f"{name} {case}"))
        try:
            check(write(tmp_path / "a.csv", content), CONFIGS[case % 2])
        except Exception as error:
            error.add_note(f"Case {case}: {content!r}")
            raise


@pytest.mark.parametrize("content", FOUND)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_what_fuzzing_found(content, tmp_path):
    for config in CONFIGS:
        check(write(tmp_path / "a.csv", content), config)
