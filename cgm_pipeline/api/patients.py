"""`read_patient`, and `make_system` for a patient or for DataFrames."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any, TypeAlias

import pandas as pd

from cgm_pipeline.cohort.discovery import single_patient
from cgm_pipeline.cohort.frames import Frames, from_frames
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.cohort.readers import warn_of
from cgm_pipeline.cohort.wearables import with_wearables
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import with_home
from cgm_pipeline.windows.build import build_system
from cgm_pipeline.windows.choice import choose
from cgm_pipeline.windows.plan import Masking, Wishes
from cgm_pipeline.windows.rows import choose_rows
from cgm_pipeline.windows.slots import planned_slots
from cgm_pipeline.windows.system import TupleSystem

PathName: TypeAlias = str | PathLike[str]
CHOOSING = ("features", "noise_column", "noise_bad")  # the settings that choose among the streams


class _PatientOptions(Reading):
    label: str = ""


class _SystemOptions(Masking, Wishes, _PatientOptions):
    pass


def read_patient(
    folder_or_files: PathName | Iterable[PathName], *, patient: str | None = None, **settings: Any
) -> PatientData:
    """Read all of one patient's files, as a run does, and put them on one clock.

    Parameters
    ----------
    folder_or_files
        The patient's folder, zip or file, or a list of their files.
    patient : str, optional
        Whose data to take, if the folder or the files hold several people.
    **settings
        The config keys that say how files are read, such as `timezone`, `date_order`,
        `glucose_column`, `offset`, `wearables` and `logs`, and also `label`.

    Returns
    -------
    PatientData
        It has `glucose`, `events`, `timeline(minutes=5)` and `notes`. `make_system` and a model's
        `predict` take it.

    Raises
    ------
    InputError
        If the glucose cannot be read. A fault in a wearable or a log is a warning instead.

    Examples
    --------
    >>> patient = read_patient("study/001", timezone="Europe/Zurich")  # doctest: +SKIP
    >>> patient.timeline().to_csv("001.csv")  # doctest: +SKIP
    """
    options, files = checked(_PatientOptions, settings, "read_patient"), ParsedFiles()
    is_one = isinstance(folder_or_files, str | PathLike)
    given: Any = [folder_or_files] if is_one else folder_or_files
    paths, reading = [with_home(fspath(path)) for path in given], options.part(Reading)
    if not paths:
        raise InputError("read_patient", "no file was given", "Give the patient's folder")
    found = single_patient(paths, reading, files, None if patient is None else str(patient))
    data = read_files(replace(found, label=found.label or options.label), reading, files)
    warn_of(data.notes)
    if data.inventory.problem:
        warnings.warn(str(data.inventory.problem.left_out("its wearable data")), stacklevel=2)
    return data


def make_system(
    glucose: pd.DataFrame | PatientData,
    wearables: Frames = None,
    *,
    features: str | Sequence[str] | None = None,
    noise_column: str | None = None,
    **settings: Any,
) -> TupleSystem:
    """Window the features, mask the noisy tuples and form ĝ = CC†g.

    Parameters
    ----------
    glucose : DataFrame or PatientData
        One person's `time` and `glucose_mgdl`, as `read_glucose` returns them. A patient from
        `read_patient` brings their own wearables and clock.
    wearables : DataFrame or list of DataFrame
        One for each stream or recording, with a `time` column, as `read_wearable` returns them.
    features : list of str, optional
        The columns that make one tuple, or features to measure from an ECG, such as `qtc_ms`.
        Without it, the features and the noise column are chosen as a run chooses them.
    noise_column : str, optional
        The column whose level hides a tuple. If you name features but no such column, gaps
        alone make the mask.
    **settings
        The config keys `threshold`, `reject_share`, `noise_bad`, `window_min`, `slots`,
        `sampling`, `seed`, `timezone`, `offset`, `wearable_offset` and `label`. With
        `timezone`, times that do not say whether they are UTC are taken as local, with a warning.

    Raises
    ------
    InputError
        If a setting is wrong, or the data makes no system.
    """
    given: dict[str, Any] = {"noise_column": noise_column} if noise_column else {}
    if features is not None:
        names = [features] if isinstance(features, str) else list(features)
        given = {"features": names, "noise_column": noise_column}
    options = checked(_SystemOptions, given | settings, "make_system")
    if isinstance(glucose, PatientData):
        stated = options.model_dump(include=set(Reading.model_fields), exclude_unset=True)
        patient = with_features(glucose, stated, wearables)
    else:
        patient = replace(from_frames(glucose, wearables, options.part(Reading)), id="make_system")
        warn_of(patient.notes)
    if patient.readings.empty:
        raise InputError("glucose", "it has no readings", "Pass what read_glucose returns")
    plan = choose({"": patient.inventory}, options.part(Wishes))[""]
    if not (selection := plan.selection).features:
        if patient.inventory.problem:
            raise patient.inventory.problem.error()
        cause = "no measure varies, has a value every hour and meets enough glucose readings"
        remedy = "Check their days, or name features"
        if not patient.series:
            cause = "there are none, or no column has the name of a known measure"
            remedy = "Pass what read_wearable returns, or name features"
        raise InputError("wearables", cause, remedy)
    slots = planned_slots(patient, plan)
    label = options.label or patient.label
    return build_system(patient, selection, slots, choose_rows(slots, options), label)


def with_features(patient: PatientData, settings: Mapping[str, Any], *more: Frames) -> PatientData:
    """Choose again among the patient's streams, if other features are wanted than were read."""
    if any(frames is not None for frames in more):
        cause = "a patient from read_patient has their own wearables and events"
        raise InputError("wearables", cause, "Put the files in the patient's folder")
    reading = patient.reading or Reading()
    before = reading.model_dump()
    changed = {key: value for key, value in settings.items() if value != before[key]}
    if too_late := changed.keys() - set(CHOOSING):
        raise InputError(min(too_late), "the patient has been read", "Give it to read_patient")
    return with_wearables(patient, reading.model_copy(update=changed)) if changed else patient
