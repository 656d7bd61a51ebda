"""Saved models, applied to a patient, to DataFrames or to a folder."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from cgm_pipeline.api.patients import CHOOSING, PathName, with_features
from cgm_pipeline.cohort.discovery import single_patient
from cgm_pipeline.cohort.frames import Frames, check_columns, from_frames
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.cohort.readers import warn_of
from cgm_pipeline.cohort.wearables import Keeping
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import printable
from cgm_pipeline.prediction.model import Model, require_real
from cgm_pipeline.prediction.storage.model_file import open_model


class LoadedModel(Model):
    """What `load_model` returns. Only `predict` is public."""

    def predict(
        self,
        glucose: pd.DataFrame | PatientData,
        wearables: Frames = None,
        events: Frames = None,
        *,
        horizons: int | Sequence[int] | None = None,
        timezone: str | None = None,
        offset: str | None = None,
        wearable_offset: str | None = None,
    ) -> pd.DataFrame:
        """Predict at every reading, as `cgm-pipeline predict` does.

        Parameters
        ----------
        glucose : DataFrame or PatientData
            One person's readings, as `read_glucose` returns them. A patient from `read_patient`
            brings their own wearables, events and clock.
        wearables : DataFrame or list of DataFrame, optional
            As `read_wearable` returns them, one per stream.
        events : DataFrame or list of DataFrame, optional
            Doses and meals, as `read_events` returns them.
        horizons : int or list of int, optional
            In minutes; by default, all that the model has.
        timezone, offset, wearable_offset : str, optional
            The config keys of the same names; by default, as the model was trained. Glucose whose
            times carry a zone keeps that zone.

        Returns
        -------
        DataFrame
            A row per horizon and reading. `time` is the time predicted, `made_at` that of the
            newest input. The pretrained model adds `low_chance`, the chance of a reading under
            70 mg/dL within 30 minutes. That chance is too high for people without type 1 diabetes,
            as `low_chance_note` says. Rows marked `interpolated` are left out.

        Raises
        ------
        InputError
            If the data lacks the model's features, or its clock cannot be matched to the model's.
        """

        def warn(text: str) -> None:
            warnings.warn(text, stacklevel=4)

        chosen = self.choose(horizons)
        given = {"timezone": timezone, "offset": offset, "wearable_offset": wearable_offset}
        changed = {key: value for key, value in given.items() if value is not None}
        if isinstance(glucose, PatientData):
            if any(map(self.uses_wearable, chosen)):
                changed |= self.reading.model_dump(include=set(CHOOSING))
            return self.apply(with_features(glucose, changed, wearables, events), chosen, warn)
        check_columns(glucose, "glucose")
        # UTC or a bare offset does not say where the patient was.
        if not timezone and "/" in (zone := str(glucose["time"].dt.tz)):
            changed["timezone"] = zone
        reading = self.reading_with(changed, "predict", warn)
        if any(chosen):
            require_real(glucose, "glucose")
        needed = wearables if any(map(self.uses_wearable, chosen)) else None
        patient = from_frames(glucose, needed, reading, events)
        warn_of(patient.notes)
        if any(chosen) and patient.readings.empty:
            raise InputError("glucose", "it has no readings", "Pass what read_glucose returns")
        return self.apply(
            replace(patient, clock=patient.clock.in_zone(reading.timezone)), chosen, warn
        )


def load_model(path: PathName) -> LoadedModel:
    """Open a `model.json` of this or any earlier release, or the folder that holds one.

    The name "pretrained" gives the forecaster that comes with the package. It needs only a few
    hours of readings, and forecasts every 5 minutes up to an hour ahead.

    Returns
    -------
    Model
        Its ``predict(glucose, wearables, events)`` gives the rows of ``cgm-pipeline predict``.
    """
    return LoadedModel(**vars(open_model(path)))


def predict_folder(
    model_path: str | Path, folder: Path, horizons: list[int] | None, changed: dict[str, object]
) -> pd.DataFrame:
    """Use a saved model on files, which are read as its own were but for the `changed` settings."""

    def warn(text: str) -> None:
        print(f"Warning: {printable(text).rstrip('.')}.", file=sys.stderr)

    model, files = open_model(model_path), ParsedFiles()
    chosen = model.choose(horizons)
    reading = model.reading_with(changed, "--config", warn)
    found = single_patient([folder], reading, files)
    with TemporaryDirectory() as scratch:
        patient = read_files(found, reading, files, Keeping(Path(scratch)), any(chosen))
        for text in patient.notes.warnings:
            warn(text)
        table = model.apply(patient, chosen, warn)
    if not patient.clock.dated:
        for name in ("time", "made_at"):
            table[name] = patient.clock.column(pd.DatetimeIndex(table[name]).asi8)
    return table
