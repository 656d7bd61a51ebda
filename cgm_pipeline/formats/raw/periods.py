"""The cells in which a format found sleep or workouts, as a table with parsed times."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.stamps import Stamps, parse_stamps
from cgm_pipeline.formats.raw.measures import Cells

# The stages. ASLEEP is sleep of an unknown stage, and IN_BED does not say whether it was sleep.
LIGHT, DEEP, REM, AWAKE, ASLEEP, IN_BED = "light", "deep", "rem", "awake", "asleep", "in_bed"


@dataclass(frozen=True)
class Periods:
    """Rows that each last for a while, in the file's order. Give either `ends` or `seconds`.

    A row of sleep is a whole sleep, unless it has a label: then it is one stage, and the stages of
    one device are joined into sleeps later. A workout's label is its kind, such as "running".
    """

    table: str  # SLEEP or WORKOUTS, from data/patient.py
    starts: Cells
    ends: Cells | None = None
    seconds: np.ndarray | None = None
    labels: Cells | str = ""
    minutes: Mapping[str, np.ndarray] = field(default_factory=dict)  # keys from SLEEP_MINUTES
    devices: Cells | str = ""  # anything that tells them apart; it reaches no output
    patients: Cells | str = ""
    utc: bool = False  # stamps that name their zone need not say so here
    utc_offsets: np.ndarray | float = np.nan  # the seconds from UTC to the patient's own clock
    date_order: str | None = None  # if the format has only one
    warning: str = ""  # what had to be assumed

    def parsed(self, document: Document, notes: Notes) -> tuple[pd.DataFrame, bool]:
        """Return the rows with `time` and `end` in µs, and whether those are UTC."""

        def stamps(cells: Cells) -> Stamps:
            if isinstance(cells, np.ndarray):
                return Stamps(cells, False)
            if self.date_order:
                return parse_stamps(cells, document, self.date_order, Notes())
            return parse_stamps(cells, document, document.date_order, notes)

        if self.warning:
            notes.warn("periods_assumed", self.warning)
        if self.ends is None:
            assert self.seconds is not None
            found = stamps(self.starts)
            starts, ends = found.times, after(found.times, self.seconds)
        elif isinstance(self.starts, pd.Series) and isinstance(self.ends, pd.Series):
            # In one column, the two cannot be given different orders of day and month.
            found = stamps(pd.concat([self.starts, self.ends]).sort_index(kind="stable"))
            order = np.argsort(np.r_[self.starts.index, self.ends.index], kind="stable")
            starts, ends = np.split(found.times[np.argsort(order)], 2)
        else:
            found = stamps(self.starts)
            starts, ends = found.times, stamps(self.ends).times
        texts = {"label": self.labels, "device": self.devices, "patient": self.patients}
        columns = {"time": starts, "end": ends, "utc_offset": self.utc_offsets, **self.minutes}
        words = {k: v if isinstance(v, str) else np.asarray(v) for k, v in texts.items()}
        return pd.DataFrame({**columns, **words}), self.utc or found.utc


def after(times: np.ndarray, seconds: np.ndarray | float) -> np.ndarray:
    """Add seconds to times in µs. Where either is unknown or absurd, the result is NO_TIME."""
    known = (times != NO_TIME) & (np.abs(seconds) < 1e10)
    shift = np.round(np.where(known, seconds, 0) * SECOND).astype(np.int64)
    return np.where(known, times + shift, NO_TIME)


def from_unix(seconds: np.ndarray) -> np.ndarray:
    """Turn seconds since 1970 into µs. What lies before 1990 or after 2100 is NO_TIME."""
    seconds = np.where((seconds > 6.4e8) & (seconds < 4.1e9), seconds, np.nan)
    return after(np.zeros(seconds.size, np.int64), seconds)
