"""Write what one version of the package makes of the real data, for `scripts.golden`.

It uses only the public functions and commands, so that it runs on every release.
"""

import csv
import json
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from typer.testing import CliRunner

import cgm_pipeline as cgm
from cgm_pipeline.cli import app

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
NO_INPUTS = re.compile(r"^training/|^iglu/|^ecg/(mitdb|qtdb|nstdb)/|expected\.csv|README")
SAMPLES = ("field", "quirks", "misread", "exports", "studies", "wearables/faults")
STUDIES = ("d1namo", "t1d-uom", "wearables/cgmacros-cohort", "wearables/cgmacros-meals/study")
QUICK = ["steps=20000", "step_size=0.001", "repeats=2", "horizons_min=30"]
MAPPING = "wearables=[{time: time, features: [heart_rate]}]"
RUNS = {
    "demo": [],
    "beats": ["simulate=beats", "features=[heart_rate_bpm,qtc_ms]", "patients=heart-001"],
    "paper": [f"paper_files={DATA}/paper-system"],
    "t1d-uom": [f"data={DATA}/t1d-uom", "patients=[UoMGlucose2305,UoMGlucose2307]"],
    "cgmacros": [f"data={DATA}/wearables/cgmacros", "glucose_column=Dexcom GL"],
    "multisensor": [f"data={DATA}/wearables/multisensor"],
    "apple": [f"data={DATA}/wearables/layouts/apple_watch_and_cgm.zip", "timezone=Europe/Zurich"],
    "shared-table": [f"data={DATA}/exports/iglu_five_subjects.csv"],
    "mapped-table": [f"data={DATA}/wearables/layouts/columns_beside_glucose.zip", MAPPING],
}


def record_files(results: Path) -> None:
    """Read each file with each reader, and with `inspect`."""
    for path in sorted(DATA.rglob("*.*")):
        name = path.relative_to(DATA).as_posix()
        if path.is_dir() or NO_INPUTS.search(name):
            continue
        found = {
            "glucose": _outcome(partial(cgm.read_glucose, path)),
            "events": _outcome(partial(cgm.read_events, path)),
            "wearable": _outcome(partial(cgm.read_wearable, path)),
        }
        choice = re.search(r"Set stream to (.*)\.", found["wearable"].get("error", ""))
        for stream in choice[1].split(" or ") if choice else []:
            found[stream] = _outcome(partial(cgm.read_wearable, path, stream=stream))
        if path.suffix != ".zip":
            found["inspect"] = _inspected(path, [])
        _write(results / f"{name}.json", found)


def record_studies(results: Path) -> None:
    """Inspect each study, and each sample file as the folder of one patient."""
    for name, settings in _studies():
        with TemporaryDirectory() as folder:
            path = DATA / name
            if path.is_file() and path.suffix != ".zip":
                Path(folder, "001").mkdir()
                shutil.copy(path, Path(folder, "001"))
                path = Path(folder)
            found = {"plain": _inspected(path, settings)}
            if name.startswith(SAMPLES):
                found["zoned"] = _inspected(path, ["timezone=America/New_York", *settings])
            _write(results / f"{name}.json", found)


def record_runs(results: Path) -> None:
    """Run whole studies, and keep their tables, pages, systems and models."""
    for name, settings in RUNS.items():
        with TemporaryDirectory() as work:
            command = [sys.executable, "-m", "cgm_pipeline", "run", "--workdir", work]
            command += ["--cores", "2", "--config", *QUICK, *settings]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            for pattern in ("reports/**/*.csv", "reports/**/*.html", "data/processed/*/*"):
                for path in Path(work).glob(pattern):
                    kept = results / name / path.relative_to(work)
                    kept.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy(path, kept)


def _studies() -> Iterator[tuple[str, list[str]]]:
    yield from ((name, []) for name in STUDIES)
    for folder in (*SAMPLES, "wearables"):
        with (DATA / folder / "expected.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                name, setting = next(iter(row.values())), row.get("settings") or ""
                if not name.startswith("..") and (DATA / folder / name).exists():
                    yield f"{folder}/{name}", re.split(r"[ ;]+(?=\w+=)", setting) if setting else []


def _outcome(read: Callable[[], pd.DataFrame]) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read()
        except cgm.InputError as error:
            return {"error": str(error)}
    columns = {
        name: f"{column.dtype}, {column.count()} values, {pd.util.hash_pandas_object(column).sum()}"
        for name, column in table.items()
    }
    said = [str(each.message).rstrip(".") for each in caught]
    return {"columns": columns, "attrs": table.attrs, "warnings": said}


def _inspected(path: Path, settings: list[str]) -> Any:
    given = ["--config", *settings] if settings else []
    done = CliRunner().invoke(app, ["inspect", str(path), "--json", *given])
    return {"error": repr(done.exception)} if done.exit_code else json.loads(done.stdout)


def _write(path: Path, content: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, default=str))


if __name__ == "__main__":
    parts = {"files": record_files, "studies": record_studies, "runs": record_runs}
    parts[sys.argv[1]](Path(sys.argv[2]))
