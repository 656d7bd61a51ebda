"""Choose the wearable columns to read."""

from dataclasses import dataclass

from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.grid import plain
from cgm_pipeline.readers.options import Quality, Reading
from cgm_pipeline.readers.wearables import zephyr
from cgm_pipeline.readers.wearables.stream import Recording

CONFIDENCE = "HRConfidence"


@dataclass(frozen=True)
class Channel:
    """One column of one stream."""

    kind: str
    column: str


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

    def columns(self, kind: str) -> list[str]:
        channels = [*self.features, *filter(None, [self.noise, self.confidence])]
        return list(dict.fromkeys(c.column for c in channels if c.kind == kind))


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
        raise InputError(where, "its wearable files have no default features", "Set features")

    quality = _quality(recordings, features, reading)
    noise = _channel(quality.column, recordings, where, "noise_column") if quality else None
    confidence = _confidence(recordings, [*features, noise] if noise else features)
    selection = Selection(features, noise, quality.bad if quality else "high", confidence)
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
    kinds = {channel.kind for channel in features}
    for recording in recordings:
        if recording.quality and recording.kind in kinds:
            column = f"{recording.kind}.{recording.quality.column}"
            return Quality(column=column, bad=recording.quality.bad)
    return zephyr.PAPER_QUALITY if any(kind.startswith("zephyr") for kind in kinds) else None


def _confidence(recordings: list[Recording], used: list[Channel]) -> Channel | None:
    """Only from a stream that is read anyway: one more stream would move the slots' instants."""
    for kind in dict.fromkeys(channel.kind for channel in used):
        if all(CONFIDENCE in r.columns for r in recordings if r.kind == kind):
            return Channel(kind, CONFIDENCE)
    return None


def _channel(name: str, recordings: list[Recording], where: str, setting: str) -> Channel:
    matches: dict[str, Channel] = {}
    for recording in recordings:
        for column in recording.columns:
            if plain(name) in (plain(column), plain(f"{recording.kind}.{column}")):
                matches.setdefault(recording.kind, Channel(recording.kind, column))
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
