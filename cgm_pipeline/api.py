"""A system from DataFrames, by the steps that the rules window, mask and system take."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cgm_pipeline.cohort.frames import from_frames
from cgm_pipeline.data.clock import Calendar
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.build import Subject, build_system
from cgm_pipeline.windows.plan import choose
from cgm_pipeline.windows.recipe import Masking, Wishes
from cgm_pipeline.windows.rows import choose_rows
from cgm_pipeline.windows.slots import measure_beats, sample_slots
from cgm_pipeline.windows.system import TupleSystem


class _Options(Masking, Wishes, Reading):
    label: str = ""


def make_system(
    glucose: pd.DataFrame,
    wearables: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    features: str | Sequence[str] | None = None,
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
    features : list of str, optional
        The columns that make one tuple, or features to measure from an ECG, such as `qtc_ms`.
        Without it, the features and the noise column are chosen as a run chooses them.
    noise_column : str, optional
        The column whose level hides a tuple. If you name features but no such column, gaps
        alone make the mask.
    **settings
        The config keys `threshold`, `reject_share`, `noise_bad`, `window_min`, `slots`,
        `sampling`, `seed`, `timezone`, `offset`, `wearable_offset` and `label`.

    Raises
    ------
    InputError
        If a setting is wrong, or the data makes no system.
    """
    given = {"noise_column": noise_column or "auto", **settings}
    if features is not None:
        names = [features] if isinstance(features, str) else list(features)
        given |= {"features": names, "noise_column": noise_column}
    options = checked(_Options, given, "make_system")
    frames = from_frames(glucose, wearables, options)
    if frames.glucose.empty:
        raise InputError("glucose", "it has no readings", "Pass what read_glucose returns")
    if not frames.streams:
        cause = "there are none, or no column has the name of a known measure"
        raise InputError("wearables", cause, "Pass what read_wearable returns, or name features")
    plan = choose({"": frames.inventory}, options.part(Wishes))[""]
    if not (selection := plan.selection).features:
        cause = "no measure varies, has a value every hour and meets enough glucose readings"
        raise InputError("wearables", cause, "Check their days, or name features")
    times = frames.glucose["time"].to_numpy()
    beats = measure_beats(frames.streams, selection, times, plan.windowing)
    if beats is not None:
        from cgm_pipeline.ecg.slots import require_heartbeat

        require_heartbeat(beats, selection.measured, "make_system")
    slots = sample_slots(frames.streams, selection, times, plan.windowing, beats)
    batches = [batch for stream in frames.streams for batch in stream.batches([])]
    recorded = min(b.times[0] for b in batches), max(b.times[-1] for b in batches)
    subject = Subject(
        "make_system", frames.glucose, selection.names, Calendar(frames.zone), recorded
    )
    return build_system(subject, slots, choose_rows(slots, options), options.label)
