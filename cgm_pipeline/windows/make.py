"""A system from DataFrames, by the steps that the rules window, mask and system take."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.settings import checked
from cgm_pipeline.windows.build import Subject, build_system
from cgm_pipeline.windows.frames import from_frames
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.windows.rows import choose_rows
from cgm_pipeline.windows.slots import measure_beats, sample_slots
from cgm_pipeline.windows.system import TupleSystem


class _Options(Recipe, Reading):
    label: str = ""


def make_system(
    glucose: pd.DataFrame,
    wearables: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    features: str | Sequence[str],
    noise_column: str | None = None,
    **settings: Any,
) -> TupleSystem:
    """Window the features, mask the noisy tuples and form ĝ = CC†g.

    Parameters
    ----------
    glucose : DataFrame
        One person's `time` and `glucose_mgdl`, as `read_glucose` returns them.
    wearables : DataFrame or list of DataFrame
        One for each stream or recording, with a `time` column, as `read_wearable` returns them.
    features : list of str
        The columns that make one tuple, or features to measure from an ECG, such as `qtc_ms`.
    noise_column : str, optional
        The column whose level hides a tuple. Without it, gaps alone make the mask.
    **settings
        The config keys `threshold`, `reject_share`, `noise_bad`, `window_min`, `slots`,
        `sampling`, `seed`, `timezone`, `offset`, `wearable_offset` and `label`.

    Raises
    ------
    InputError
        If a setting is wrong, or the data makes no system.
    """
    names = [features] if isinstance(features, str) else list(features)
    given = {"features": names, "noise_column": noise_column, **settings}
    options = checked(_Options, given, "make_system")
    frames = from_frames(glucose, wearables, options)
    if frames.glucose.empty:
        raise InputError("glucose", "it has no readings", "Pass what read_glucose returns")
    if not frames.streams:
        raise InputError("wearables", "there are none", "Pass what read_wearable returns")
    times = frames.glucose["time"].to_numpy()
    beats = measure_beats(frames.streams, frames.selection, times, options)
    if beats is not None:
        from cgm_pipeline.ecg.slots import require_heartbeat

        require_heartbeat(beats, frames.selection.measured, "make_system")
    slots = sample_slots(frames.streams, frames.selection, times, options, beats)
    batches = [batch for stream in frames.streams for batch in stream.batches([])]
    recorded = min(b.times[0] for b in batches), max(b.times[-1] for b in batches)
    columns = [channel.column for channel in frames.selection.features]
    subject = Subject("make_system", frames.glucose, columns, frames.zone, recorded)
    return build_system(subject, slots, choose_rows(slots, options), options.label)
