"""FIT files, as Garmin's watches and other sports devices write them. Positions are never read."""

import io
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.patient import SLEEP, WORKOUTS
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.document import Document
from cgm_pipeline.formats.raw.devices import damaged, nothing_read, unreadable, utc_stream
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import Samples
from cgm_pipeline.formats.raw.periods import AWAKE, DEEP, LIGHT, REM, Periods, from_unix

FIT_EPOCH = 631_065_600  # 1989-12-31, in Unix time
MAX_BYTES = 128 << 20
# For each kind of message: the measure, its field, its scale, and the field of its time.
SAMPLED = {
    "record": ("heart_rate", "heart_rate", 1, "timestamp"),
    "monitoring": ("heart_rate", "heart_rate", 1, "timestamp"),
    "stress_level": ("stress", "stress_level_value", 1, "stress_level_time"),
    "respiration_rate": ("breathing_rate", "respiration_rate", 100, "timestamp"),
    "spo2_data": ("spo2", "reading_spo2", 1, "timestamp"),
    "hrv_value": ("rmssd", "value", 128, "timestamp"),
}
_MESSAGES = {*SAMPLED, "monitoring_info", "session", "sleep_level", "event"}
_FIELDS = {
    *(name for _, value, _, time in SAMPLED.values() for name in (value, time)),
    *("timestamp_16", "local_timestamp", "activity_type", "steps", "cycles", "sleep_level"),
    *("start_time", "total_elapsed_time", "sport", "event", "event_type"),
}
ON_FOOT = (1, 6)  # the kinds of activity whose cycles are steps: running and walking
FASTEST_STEPS_A_SECOND = 4
LONGEST_REST_S = 3600  # a longer rest is cut up, so that it does not pass for a day's total
STAGES, SLEEP_EVENT = {2: LIGHT, 3: DEEP, 4: REM}, 74


@dataclass
class _Decoded:
    """What is wanted of one file, with times in FIT's seconds. It is kept in place of the file."""

    samples: dict[str, np.ndarray] = field(default_factory=dict)  # rows of time and value
    steps: np.ndarray = field(default_factory=lambda: np.empty(0))  # start, end and count
    sessions: list[tuple[float, float, str]] = field(default_factory=list)  # start, length, sport
    stages: list[tuple[float, str]] = field(default_factory=list)  # each with the time of its end


def find(document: Document, reading: Reading) -> list[Stream | Note] | None:
    if document.start[8:12] != b".FIT" and not document.name.lower().endswith(".fit"):
        return None
    try:
        own = document.once(_decoded)
    except InputError as error:
        return unreadable(document, "fit_heart_rate", error)
    found: list[Stream | Note] = [
        utc_stream(document, f"fit_{name}", [name], partial(_samples, name, rows))
        for name, rows in own.samples.items()
    ]
    if own.steps.size:
        found.append(utc_stream(document, "fit_steps", ["steps"], partial(_counts, own.steps)))
    return found if found or own.sessions or own.stages else nothing_read(document, "a FIT device")


def _samples(name: str, rows: np.ndarray) -> Samples:
    return Samples(_times(rows[:, 0]), {name: rows[:, 1]})


def _counts(rows: np.ndarray) -> Samples:
    return Samples(_times(rows[:, 0]), {"steps": rows[:, 2]}, ends=_times(rows[:, 1]))


def _times(seconds: Any) -> np.ndarray:
    """A small number counts from when the device was switched on, and is no time."""
    seconds = np.asarray(seconds, float)
    return from_unix(np.where(seconds >= 0x10000000, seconds + FIT_EPOCH, np.nan))


def _messages(document: Document) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the raw numbers of each message that is wanted."""
    import fitdecode

    if document.source.is_larger_than(MAX_BYTES):
        raise InputError(document, "it is larger than any FIT file", "Export it again")
    content = b"".join(document.source.blocks(Notes()))
    if int.from_bytes(content[4:8], "little") > len(content):
        raise damaged(document, "FIT")
    checks = {
        "check_crc": fitdecode.CrcCheck.RAISE,
        "error_handling": fitdecode.ErrorHandling.IGNORE,
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            for frame in fitdecode.FitReader(io.BytesIO(content), processor=None, **checks):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name in _MESSAGES:
                    numbers = (f for f in frame.fields if isinstance(f.raw_value, int | float))
                    yield frame.name, {f.name: f.raw_value for f in numbers if f.name in _FIELDS}
    except Exception:  # the library passes on whatever a wrong byte leads to
        raise damaged(document, "FIT") from None


def _decoded(document: Document) -> _Decoded:
    from fitdecode.profile import FIELD_TYPES

    own, samples, counter = _Decoded(), defaultdict(list), _StepCounter()
    for name, values in _messages(document):
        if name.startswith("monitoring"):
            counter.take(values)
        if name in SAMPLED:
            measure, value, scale, time = SAMPLED[name]
            # A stress of 0 is a value. Anything else that is not above 0 says that there is none.
            if time in values and values.get(value, -1) > (-1 if measure == "stress" else 0):
                samples[measure].append((values[time], values[value] / scale))
        elif name == "session" and {"start_time", "total_elapsed_time"} <= values.keys():
            sport = FIELD_TYPES["sport"].enum.get(values.get("sport"), "generic")
            own.sessions.append((values["start_time"], values["total_elapsed_time"] / 1000, sport))
        elif name == "sleep_level" and "timestamp" in values:
            own.stages.append((values["timestamp"], STAGES.get(values.get(name, 0), AWAKE)))
        elif values.get("event") == SLEEP_EVENT and values.get("event_type") == 0:
            own.stages += [(values["timestamp"], AWAKE)] if "timestamp" in values else []
    own.samples = {name: np.array(rows, float) for name, rows in samples.items()}
    own.steps = counter.intervals()
    return own


class _StepCounter:
    """Each kind of activity has a running total, which starts again at the local midnight.

    A message about activity closes the interval that began with the one before it.
    """

    def __init__(self) -> None:
        self.now: int | None = None
        self.to_local = 0
        self.totals: dict[tuple[int, int], int] = {}
        self.closed: list[list[int]] = []  # each interval's end and steps

    def take(self, values: dict[str, Any]) -> None:
        """Count a message's steps, and give it a whole timestamp if it has only 16 bits of one."""
        if "timestamp" in values:
            self.now = int(values["timestamp"])
        elif "timestamp_16" in values and self.now is not None:
            # The message may be a few minutes older than the one before it.
            self.now += (int(values["timestamp_16"]) - self.now + 600) % 0x10000 - 600
        if self.now is None:
            return
        values["timestamp"] = self.now
        if "local_timestamp" in values:
            self.to_local = int(values["local_timestamp"]) - self.now
        if not self.closed or ("activity_type" in values and self.now > self.closed[-1][0]):
            self.closed.append([self.now, 0])
        total = values.get("steps", values.get("cycles"))
        if total is not None and values.get("activity_type") in ON_FOOT:
            day = (self.now + self.to_local - 1) // 86_400 if self.to_local else 0
            self.closed[-1][1] += self._gain((day, values["activity_type"]), int(total))

    def _gain(self, counter: tuple[int, int], total: int) -> int:
        before, self.totals[counter] = self.totals.get(counter), total
        if before is not None:
            return total - before if total >= before else total
        # A file that begins during the day opens with the totals of the files before it.
        seconds = self.closed[-1][0] - self.closed[-2:][0][0]
        return total if total <= FASTEST_STEPS_A_SECOND * seconds else 0

    def intervals(self) -> np.ndarray:
        rows: list[tuple[int, int, int]] = []
        for (start, _), (end, steps) in pairwise(self.closed):
            start = max(start, end - 86_400)
            edges = [*range(start, end, LONGEST_REST_S), end]
            rows += [(a, b, steps * (b == end)) for a, b in pairwise(edges)]
        return np.array(rows if self.totals else [], float)


def find_periods(document: Document) -> list[Periods]:
    own, found = document.once(_decoded), []
    if own.sessions:
        starts, seconds, sports = map(np.array, zip(*own.sessions, strict=True))
        found.append(Periods(WORKOUTS, _times(starts), None, seconds, sports, utc=True))
    if own.stages[1:]:
        ends, stages = map(np.array, zip(*sorted(own.stages), strict=True))
        times = _times(ends)
        found.append(Periods(SLEEP, times[:-1], times[1:], labels=stages[1:], utc=True))
    return found


FORMAT = Format(
    "fit",
    "FIT (Garmin and others)",
    "An activity's heart rate and its session as a workout. From all-day monitoring: heart rate, "
    "steps, stress, breathing rate, oxygen, HRV and the stages of sleep. Times are UTC, and "
    "positions are never read. Real files were at hand for an activity and for steps.",
    met_real_files=True,
    streams=find,
    periods=find_periods,
)
