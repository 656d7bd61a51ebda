"""A wearable's measures as a format finds them, before any is checked or put on a timeline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from cgm_pipeline.data.reading import Quality
from cgm_pipeline.errors import InputError

# Text as the file has it, or numbers. Times as numbers are µs.
Cells: TypeAlias = pd.Series | np.ndarray


@dataclass(frozen=True)
class Samples:
    """Rows in file order."""

    times: Cells
    values: Mapping[str, Cells]
    patients: pd.Series | None = None
    # For amounts over intervals, such as steps, which several devices may each have counted:
    ends: Cells | None = None
    ranks: np.ndarray | None = None  # of each row's device; where two overlap, the lower counts


@dataclass(frozen=True)
class Stream:
    """Measures that share their times. Streams of one `kind` are parts of one series."""

    kind: str
    measures: list[str]  # names in the vocabulary
    read: Callable[[], Samples]  # called once at most, and only if the samples are needed
    utc: bool = False  # for stamps that do not say so
    date_order: str | None = None  # the format's own, for dates that could be read two ways
    units: Mapping[str, str] = field(default_factory=dict)  # where not the vocabulary's
    quality: Quality | None = None  # one more column of the samples
    threshold: float | None = None  # for that column
    has_ids: bool = False  # the samples have `patients`
    shared: bool = False  # the file is several people's, so even a single ID must be the patient's
    synced: bool = False  # the clock is known to follow daylight saving
    dates_known: bool = True
    warning: str = ""


@dataclass(frozen=True)
class Wearable:
    """All that a format finds in one of its files."""

    streams: Sequence[Stream] = ()
    unused: Sequence[InputError] = ()  # what else it holds, why that is not read, and the remedy
