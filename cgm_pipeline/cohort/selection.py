"""Choose the wearable columns to read."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self

from cgm_pipeline.clean.series import QUALITY_SERIES, holds_measures, series_columns
from cgm_pipeline.data.measures import measure_named
from cgm_pipeline.data.reading import Quality, Reading
from cgm_pipeline.data.selection import QUALITY, WAVE_FEATURES, beat_column
from cgm_pipeline.data.stream import Recording
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.grid import plain

ANY_DEVICE = "measure"  # the kind of a measure's channel, unless the user named a stream
BEAT_FEATURES = ("heart_rate_bpm", "rmssd_ms")  # where heartbeats are all that was recorded
# Columns that beats are measured from, by their plain names.
WAVEFORMS, INTERVALS = ("ecgwaveform", "ecg"), ("ibi", "rtor")


class LacksPublishedError(InputError):
    """The paper's device was worn, but a file with the paper's columns is missing."""


@dataclass(frozen=True)
class Channel:
    """One column of one stream."""

    kind: str
    column: str
    source: str = ""  # of a beat feature: the stream's column that it is measured from
    measure: bool = False  # `column` names a joined series, and not a column of a file

    @classmethod
    def of_measure(cls, name: str, kind: str = ANY_DEVICE) -> Self:
        return cls(kind, name, measure=True)

    @property
    def from_waveform(self) -> bool:
        return plain(self.source) in WAVEFORMS


@dataclass(frozen=True)
class Selection:
    features: list[Channel]
    noise: Channel | None = None
    noise_bad: str = "high"
    confidence: Channel | None = None  # the device's own, from 0 to 100; reported, never a mask
    threshold: float | None = None  # for the noise column, where its device suggests one
    # Who chose the features. The study's choice has "found" them among the measures.
    origin: Literal["settings", "paper", "device", "beats", "found"] = "settings"

    @property
    def names(self) -> list[str]:
        return [channel.column for channel in self.features]

    @property
    def optional(self) -> bool:
        """Whether a patient stays ok if these features make no system: a watch may be an aside."""
        return bool(self.features) and all(channel.measure for channel in self.features)

    def as_settings(self) -> dict[str, object]:
        """Settings that select exactly these channels again."""
        return {
            "features": [f"{channel.kind}.{channel.column}" for channel in self.features] or None,
            "noise_column": self.noise and f"{self.noise.kind}.{self.noise.column}",
            "noise_bad": self.noise_bad,
        }

    @property
    def channels(self) -> list[Channel]:
        return [*self.features, *filter(None, [self.noise, self.confidence])]

    @property
    def measured(self) -> list[Channel]:
        """The beat features, which all have one source."""
        return [channel for channel in self.channels if channel.source]

    @property
    def masks_by_beats(self) -> bool:
        return (
            self.noise is not None and self.noise in self.measured and self.noise.column == QUALITY
        )

    def columns(self, kind: str) -> list[str]:
        """What must be read from a stream and stored as it is."""
        own = (c.source or c.column for c in self.channels if c.kind == kind and not c.measure)
        return list(dict.fromkeys(own))

    def sampled(self, kind: str) -> list[str]:
        """The columns of a stream that go into the slots as they are."""
        own = (c for c in self.channels if c.kind == kind and not c.source and not c.measure)
        return list(dict.fromkeys(channel.column for channel in own))

    @property
    def measure_kinds(self) -> dict[str, str]:
        """By measure, the stream that it is to come from."""
        return {channel.column: channel.kind for channel in self.channels if channel.measure}


def select(recordings: list[Recording], reading: Reading, where: str) -> Selection:
    """The features that the settings or a device name, and their noise column.

    No features means that they are left to the study's choice among the measures, if any.
    """
    selection = _features(recordings, reading, where) if recordings else Selection([])
    if not selection.features:
        return selection
    selection = with_noise(selection, recordings, reading, where)
    if len({channel.kind for channel in selection.measured}) > 1:
        cause = "its beat features come from several streams"
        raise InputError(where, cause, "Name the same stream for each of them")
    selection = replace(selection, confidence=_confidence(recordings, selection.channels))
    for recording in recordings:
        for column in selection.columns(recording.kind):
            if plain(column) not in map(plain, recording.columns):
                remedy = "Export the recording again, or leave it out with recordings"
                raise InputError(recording.source, f"it has no column {column}", remedy)
    return selection


def with_noise(
    selection: Selection, recordings: list[Recording], reading: Reading, where: str
) -> Selection:
    quality = _quality(recordings, selection.features, reading)
    if quality is None:
        return selection
    noise, bad = _channel(quality.column, recordings, where, "noise_column"), quality.bad
    if noise.source and noise.column == QUALITY:
        bad = "low"
    if noise.measure and noise.column == QUALITY_SERIES:
        rated = next(r for r in recordings if r.quality and holds_measures(r))
        assert rated.quality
        return replace(
            selection,
            noise=noise,
            noise_bad=rated.quality.bad,
            threshold=rated.threshold,
        )
    return replace(selection, noise=noise, noise_bad=bad)


def _features(recordings: list[Recording], reading: Reading, where: str) -> Selection:
    def named(names: Iterable[str]) -> list[Channel]:
        return list(dict.fromkeys(_channel(n, recordings, where, "features") for n in names))

    if reading.features:
        features = named(reading.features)
        if any(channel.measure for channel in features):  # then Zephyr's Activity is one too
            features = [_measure(name, recordings) or named([name])[0] for name in reading.features]
        return Selection(list(dict.fromkeys(features)))
    published = next((r.published for r in recordings if r.published), None)
    if published and not reading.wearables:
        try:
            return Selection(named(published.features), origin="paper")
        except InputError as error:
            raise LacksPublishedError(error.where, error.cause, error.remedy) from None
    if defaults := [Channel(r.kind, name) for r in recordings for name in r.default_features]:
        return Selection(list(dict.fromkeys(defaults)), origin="device")
    if any(recording.measures for recording in recordings):
        return Selection([])
    if _beat_sources(recordings):
        return Selection(named(BEAT_FEATURES), origin="beats")
    columns = ", ".join(dict.fromkeys(column for r in recordings for column in r.columns))
    cause = "its wearable files have no default features"
    raise InputError(where, cause, f"Set features to some of {columns}")


def _quality(
    recordings: list[Recording], features: list[Channel], reading: Reading
) -> Quality | None:
    if reading.noise_column != "auto":
        named = reading.noise_column not in (None, "none", "null", "None")
        return Quality(column=str(reading.noise_column), bad=reading.noise_bad) if named else None
    for channel in features:
        if channel.source:
            return Quality(column=f"{channel.kind}.{QUALITY}", bad="low")
    measures = {channel.column for channel in features if channel.measure}
    used = [r for r in recordings if r.kind in {c.kind for c in features if not c.measure}]
    for recording in used:
        if recording.quality:
            column = f"{recording.kind}.{recording.quality.column}"
            return Quality(column=column, bad=recording.quality.bad)
    for recording in filter(holds_measures, recordings):
        if recording.quality and measures & set(recording.measures.values()):
            return Quality(column=f"{ANY_DEVICE}.{QUALITY_SERIES}", bad=recording.quality.bad)
    return next((r.published.quality for r in used if r.published), None)


def _confidence(recordings: list[Recording], used: list[Channel]) -> Channel | None:
    """Only from a stream that is read anyway: one more stream would move the slots' instants."""
    for kind in dict.fromkeys(c.kind for c in used if not c.source and not c.measure):
        own = [recording for recording in recordings if recording.kind == kind]
        if all(recording.confidence in recording.columns for recording in own):
            return Channel(kind, own[0].confidence)
    return None


def _measure(name: str, recordings: list[Recording]) -> Channel | None:
    """`name` is a measure by any of its names, or `stream.measure`."""
    stream, _, word = name.rpartition(".")
    known = measure_named(word)
    for recording in recordings:
        if plain(stream) not in ("", ANY_DEVICE, plain(recording.kind)):
            continue
        for column, series in series_columns(recording).items():
            if plain(word) in (plain(series), plain(column)) or (known and known.name == series):
                named_stream = plain(stream) == plain(recording.kind)
                return Channel.of_measure(series, recording.kind if named_stream else ANY_DEVICE)
    return None


def _channel(name: str, recordings: list[Recording], where: str, setting: str) -> Channel:
    matches: dict[str, Channel] = {}
    for recording in recordings:
        joined = series_columns(recording) if holds_measures(recording) else {}
        for column in (column for column in recording.columns if column not in joined):
            if plain(name) in (plain(column), plain(f"{recording.kind}.{column}")):
                matches.setdefault(recording.kind, Channel(recording.kind, column))
    is_of_beats = bool(beat_column(name) and _beat_sources(recordings))
    if not matches and not is_of_beats and (measure := _measure(name, recordings)):
        return measure
    if not matches and beat_column(name):
        matches = _beat_channels(name, recordings, where, setting)
    if len(matches) > 1:
        choices = " or ".join(f"{c.kind}.{c.column}" for c in matches.values())
        raise InputError(
            where, f"several streams have a column {name}", f"Write {choices} in {setting}"
        )
    if not matches:
        hint = suggest(name, (column for r in recordings for column in r.columns))
        homes = {c: f for r in recordings if r.published for c, f in r.published.files.items()}
        home = f", which belongs in {homes[name]}" if name in homes else hint
        files = ", ".join(str(r.source).rpartition("/")[2] for r in recordings[:3])
        cause = (
            f"no wearable file ({files}{', …' * (len(recordings) > 3)}) has the column {name}{home}"
        )
        raise InputError(where, cause, f"Add the file that has it, or correct {setting}")
    return next(iter(matches.values()))


def _beat_sources(recordings: list[Recording]) -> dict[str, str]:
    """By stream, the column that holds its waveform or its beat intervals."""
    return {
        recording.kind: column
        for name in (*INTERVALS, *WAVEFORMS)
        for recording in recordings
        for column in recording.columns
        if plain(column) == name
    }


def _beat_channels(
    name: str, recordings: list[Recording], where: str, setting: str
) -> dict[str, Channel]:
    """The streams that could give a beat feature. A waveform is preferred to a device's beats."""
    stream, column = plain(name.rpartition(".")[0]), str(beat_column(name))
    channels = [
        Channel(kind, column, source)
        for kind, source in _beat_sources(recordings).items()
        if stream in ("", plain(kind))
    ]
    if not channels:
        cause = f"{name} is measured from an ECG or from beat intervals, and no file has them"
        if stream:
            cause = f"no file of the stream {stream} has an ECG or beat intervals, for {column}"
        raise InputError(where, cause, f"Add the recording, or correct {setting}")
    waveforms = [channel for channel in channels if channel.from_waveform]
    if not waveforms and column in WAVE_FEATURES:
        cause = f"{column} needs an ECG, but {channels[0].kind} gives only beat intervals"
        raise InputError(where, cause, "Set features to [heart_rate_bpm, rmssd_ms, sdnn_ms]")
    return {channel.kind: channel for channel in waveforms or channels}
