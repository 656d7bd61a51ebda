"""What a forecast needs of a notebook's DataFrames, beyond what the windows do."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from cgm_pipeline.clean.logs import no_events
from cgm_pipeline.cohort.frames import check_columns, is_absolute, timeline
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.stamps import NO_TIME
from cgm_pipeline.formats.log_options import KINDS

Events: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | None


def named_zone(glucose: pd.DataFrame) -> str | None:
    """UTC or a bare offset does not say where the patient was."""
    check_columns(glucose, "glucose")
    name = str(glucose["time"].dt.tz)
    return name if "/" in name else None


def events_on_timeline(
    events: Events, glucose: pd.DataFrame, reading: Reading, utc: bool
) -> pd.DataFrame:
    """`time` (µs), `kind` and `amount`. `utc` says whether the times of `glucose` are."""
    if isinstance(events, pd.DataFrame):
        events = [events]
    tables = [no_events()]
    for frame in events or []:
        _check(frame, reading, utc)
        # `offset` corrects the CGM's clock: that of its own export, but not a separate diary's.
        export = frame.attrs.get("format", "table")
        same_clock = export != "table" and export == glucose.attrs.get("format")
        times = timeline(frame, reading.timezone, reading.offset if same_clock else "0")
        amounts = frame["amount"].to_numpy(float, na_value=np.nan)
        table = pd.DataFrame({"time": times, "kind": frame["kind"].to_numpy(), "amount": amounts})
        tables.append(table[(times != NO_TIME) & np.isfinite(amounts)])
    return pd.concat(tables, ignore_index=True)


def _check(frame: pd.DataFrame, reading: Reading, utc: bool) -> None:
    check_columns(frame, "events", "amount")
    if "kind" not in frame or not frame["kind"].isin(KINDS).all():
        cause = f"it needs a column 'kind' that holds only {', '.join(KINDS)}"
        raise InputError("events", cause, "Pass what read_events returns")
    if "patient" in frame and frame["patient"].nunique() > 1:
        raise InputError("events", "it holds several patients", "Pass one patient's rows")
    if len(frame) and not reading.timezone and is_absolute(frame) != utc:
        cause = "of its times and those of the glucose, one is UTC and the other local"
        raise InputError("events", cause, "Pass timezone, to say where the patient was")
