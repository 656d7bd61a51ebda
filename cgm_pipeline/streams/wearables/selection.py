"""Choose the wearable columns to read."""

from dataclasses import dataclass

from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.grid import plain
from cgm_pipeline.formats import zephyr
from cgm_pipeline.formats.options import Quality, Reading
from cgm_pipeline.formats.raw.recording import Recording
from cgm_pipeline.streams.wearables.beat_columns import QUALITY, WAVE_FEATURES, beat_column

CONFIDENCE = "HRConfidence"
# Columns that beats are measured from, by their plain names.
WAVEFORMS, INTERVALS = ("ecgwaveform", "ecg"), ("ibi", "rtor")


@dataclass(frozen=True)
class Channel:
    """One column of one stream."""

    kind: str
    column: str
    source: str = ""  # of a beat feature: the stream's column that it is measured from

    @property
    def from_waveform(self) -> bool:
        return plain(self.source) in WAVEFORMS


@dataclass(frozen=True)
class Selection:
    features: list[Channel]
    noise: Channel | None = None
    noise_bad: str = "high"
    confidence: Channel | None = None  # the device's own, from 0 to 100; reported, never a mask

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
        """What must be read from a stream."""
        return list(dict.fromkeys(c.source or c.column for c in self.channels if c.kind == kind))

    def sampled(self, kind: str) -> list[str]:
        """The columns of a stream that go into the slots as they are."""
        own = (c.column for c in self.channels if c.kind == kind and not c.source)
        return list(dict.fromkeys(own))


def select(recordings: list[Recording], reading: Reading, where: str) -> Selection:
    """Resolve the features and the noise column. No features means glucose alone."""
    if not recordings:
        return Selection([])
    if reading.features:
        features = [_channel(name, recordings, where, "features") for name in reading.features]
    elif any(r.kind.startswith("zephyr") for r in recordings) and not reading.wearables:
        features = [_channel(name, recordings, where, "features") for name in zephyr.PAPER_FEATURES]
    else:
        features = [Channel(r.kind, name) for r in recordings for name in r.default_features]
    features = list(dict.fromkeys(features))
    if not features:
        remedy = "Set features"
        if _beat_sources(recordings):
            remedy += ", as config/beats.yaml does to measure the heart"
        raise InputError(where, "its wearable files have no default features", remedy)

    quality = _quality(recordings, features, reading)
    noise = _channel(quality.column, recordings, where, "noise_column") if quality else None
    bad = quality.bad if quality else "high"
    if noise and noise.source and noise.column == QUALITY:
        bad = "low"
    used = [*features, noise] if noise else features
    if len({channel.kind for channel in used if channel.source}) > 1:
        cause = "its beat features come from several streams"
        raise InputError(where, cause, "Name the same stream for each of them")
    selection = Selection(features, noise, bad, _confidence(recordings, used))
    for recording in recordings:
        for column in selection.columns(recording.kind):
            if plain(column) not in map(plain, recording.columns):
                remedy = "Export the recording again, or leave it out with recordings"
                raise InputError(recording.source, f"it has no column {column}", remedy)
    return selection


def _quality(
    recordings: list[Recording], features: list[Channel], reading: Reading
) -> Quality | None:
    if reading.noise_column != "auto":
        named = reading.noise_column not in (None, "none", "null", "None")
        return Quality(column=str(reading.noise_column), bad=reading.noise_bad) if named else None
    for channel in features:
        if channel.source:
            return Quality(column=f"{channel.kind}.{QUALITY}", bad="low")
    kinds = {channel.kind for channel in features}
    for recording in recordings:
        if recording.quality and recording.kind in kinds:
            column = f"{recording.kind}.{recording.quality.column}"
            return Quality(column=column, bad=recording.quality.bad)
    return zephyr.PAPER_QUALITY if any(kind.startswith("zephyr") for kind in kinds) else None


def _confidence(recordings: list[Recording], used: list[Channel]) -> Channel | None:
    """Only from a stream that is read anyway: one more stream would move the slots' instants."""
    for kind in dict.fromkeys(channel.kind for channel in used if not channel.source):
        if all(CONFIDENCE in r.columns for r in recordings if r.kind == kind):
            return Channel(kind, CONFIDENCE)
    return None


def _channel(name: str, recordings: list[Recording], where: str, setting: str) -> Channel:
    matches: dict[str, Channel] = {}
    for recording in recordings:
        for column in recording.columns:
            if plain(name) in (plain(column), plain(f"{recording.kind}.{column}")):
                matches.setdefault(recording.kind, Channel(recording.kind, column))
    if not matches and beat_column(name):
        matches = _beat_channels(name, recordings, where, setting)
    if len(matches) > 1:
        choices = " or ".join(f"{c.kind}.{c.column}" for c in matches.values())
        raise InputError(
            where, f"several streams have a column {name}", f"Write {choices} in {setting}"
        )
    if not matches:
        hint = suggest(name, (column for r in recordings for column in r.columns))
        stream = "ECG" if plain(name) == "ecgwaveform" else "Summary"
        home = (
            f", which belongs in *_{stream}.csv"
            if name in (*zephyr.PAPER_FEATURES, "ECGNoise")
            else hint
        )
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
