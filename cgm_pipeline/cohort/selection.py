"""Find the wearable columns that the settings or a device ask for."""

from collections.abc import Iterable
from dataclasses import replace

from cgm_pipeline.data.reading import Quality, Reading
from cgm_pipeline.data.selection import (
    ANY_DEVICE,
    INTERVALS,
    QUALITY,
    QUALITY_SERIES,
    WAVE_FEATURES,
    WAVEFORMS,
    Channel,
    Selection,
    beat_column,
)
from cgm_pipeline.data.stream import Stream
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files.grid import plain
from cgm_pipeline.formats.measure_names import measure_named

BEAT_FEATURES = ("heart_rate_bpm", "rmssd_ms")  # where heartbeats are all that was recorded


class LacksPublishedError(InputError):
    """The paper's device was worn, but a file with the paper's columns is missing."""


def select(streams: list[Stream], reading: Reading, where: str) -> Selection:
    """Find the features that the settings or a device ask for, and their noise column.

    If they ask for none, the study will choose among the measures.
    """
    selection = _features(streams, reading, where) if streams else Selection([])
    if not selection.features:
        return selection
    selection = with_noise(selection, streams, reading, where)
    if len({channel.kind for channel in selection.measured}) > 1:
        cause = "its beat features come from several streams"
        raise InputError(where, cause, "Name the same stream for each of them")
    selection = replace(selection, confidence=_confidence(streams, selection.channels))
    for each in streams:
        for column in selection.columns(each.kind):
            if plain(column) not in map(plain, each.columns):
                remedy = "Export the recording again, or leave it out with recordings"
                raise InputError(each.source, f"it has no column {column}", remedy)
    return selection


def with_noise(
    selection: Selection, streams: list[Stream], reading: Reading, where: str
) -> Selection:
    quality = _quality(streams, selection.features, reading)
    if quality is None:
        return selection
    noise, bad = _channel(quality.column, streams, where, "noise_column"), quality.bad
    if noise.source and noise.column == QUALITY:
        bad = "low"
    if noise.measure and noise.column == QUALITY_SERIES:
        rated = next(s for s in streams if s.device.quality and s.holds_measures)
        assert rated.device.quality
        return replace(
            selection,
            noise=noise,
            noise_bad=rated.device.quality.bad,
            threshold=rated.device.threshold,
        )
    return replace(selection, noise=noise, noise_bad=bad)


def _features(streams: list[Stream], reading: Reading, where: str) -> Selection:
    def named(names: Iterable[str]) -> list[Channel]:
        return list(dict.fromkeys(_channel(n, streams, where, "features") for n in names))

    if reading.features:
        features = named(reading.features)
        if any(channel.measure for channel in features):  # then Zephyr's Activity is one too
            features = [_measure(name, streams) or named([name])[0] for name in reading.features]
        return Selection(list(dict.fromkeys(features)))
    published = next((s.device.published for s in streams if s.device.published), None)
    if published and not reading.wearables:
        try:
            return Selection(named(published.features), origin="paper")
        except InputError as error:
            raise LacksPublishedError(error.where, error.cause, error.remedy) from None
    if defaults := [Channel(s.kind, name) for s in streams for name in s.device.features]:
        return Selection(list(dict.fromkeys(defaults)), origin="device")
    if any(each.measures for each in streams):
        return Selection([])
    if _beat_sources(streams):
        return Selection(named(BEAT_FEATURES), origin="beats")
    columns = ", ".join(dict.fromkeys(column for s in streams for column in s.columns))
    cause = "its wearable files have no default features"
    raise InputError(where, cause, f"Set features to some of {columns}")


def _quality(streams: list[Stream], features: list[Channel], reading: Reading) -> Quality | None:
    if reading.noise_column != "auto":
        named = reading.noise_column not in (None, "none", "null", "None")
        return Quality(column=str(reading.noise_column), bad=reading.noise_bad) if named else None
    for channel in features:
        if channel.source:
            return Quality(column=f"{channel.kind}.{QUALITY}", bad="low")
    measures = {channel.column for channel in features if channel.measure}
    used = [s for s in streams if s.kind in {c.kind for c in features if not c.measure}]
    for each in used:
        if each.device.quality:
            column = f"{each.kind}.{each.device.quality.column}"
            return Quality(column=column, bad=each.device.quality.bad)
    for each in (each for each in streams if each.holds_measures):
        if each.device.quality and measures & set(each.measures.values()):
            return Quality(column=f"{ANY_DEVICE}.{QUALITY_SERIES}", bad=each.device.quality.bad)
    return next((s.device.published.quality for s in used if s.device.published), None)


def _confidence(streams: list[Stream], used: list[Channel]) -> Channel | None:
    """It comes only from a stream that is read anyway, as one more would move the slots."""
    for kind in dict.fromkeys(c.kind for c in used if not c.source and not c.measure):
        own = [each for each in streams if each.kind == kind]
        if all(each.device.confidence in each.columns for each in own):
            return Channel(kind, own[0].device.confidence)
    return None


def _measure(name: str, streams: list[Stream]) -> Channel | None:
    """`name` is a measure by any of its names, or `stream.measure`."""
    stream, _, word = name.rpartition(".")
    known = measure_named(word)
    for each in streams:
        if plain(stream) not in ("", ANY_DEVICE, plain(each.kind)):
            continue
        for column, series in each.series_columns.items():
            if plain(word) in (plain(series), plain(column)) or (known and known.name == series):
                named_stream = plain(stream) == plain(each.kind)
                return Channel.of_measure(series, each.kind if named_stream else ANY_DEVICE)
    return None


def _channel(name: str, streams: list[Stream], where: str, setting: str) -> Channel:
    matches: dict[str, Channel] = {}
    for each in streams:
        joined = each.series_columns if each.holds_measures else {}
        for column in (column for column in each.columns if column not in joined):
            if plain(name) in (plain(column), plain(f"{each.kind}.{column}")):
                matches.setdefault(each.kind, Channel(each.kind, column))
    is_of_beats = bool(beat_column(name) and _beat_sources(streams))
    if not matches and not is_of_beats and (measure := _measure(name, streams)):
        return measure
    if not matches and beat_column(name):
        matches = _beat_channels(name, streams, where, setting)
    if len(matches) > 1:
        choices = " or ".join(f"{c.kind}.{c.column}" for c in matches.values())
        raise InputError(
            where, f"several streams have a column {name}", f"Write {choices} in {setting}"
        )
    if not matches:
        hint = suggest(name, (column for s in streams for column in s.columns))
        homes = {
            c: f for s in streams if s.device.published for c, f in s.device.published.files.items()
        }
        home = f", which belongs in {homes[name]}" if name in homes else hint
        files = ", ".join(s.source.rpartition("/")[2] for s in streams[:3])
        cause = (
            f"no wearable file ({files}{', …' * (len(streams) > 3)}) has the column {name}{home}"
        )
        raise InputError(where, cause, f"Add the file that has it, or correct {setting}")
    return next(iter(matches.values()))


def _beat_sources(streams: list[Stream]) -> dict[str, str]:
    """Return, for each stream, the column that holds its waveform or its beat intervals."""
    return {
        each.kind: column
        for name in (*INTERVALS, *WAVEFORMS)
        for each in streams
        for column in each.columns
        if plain(column) == name
    }


def _beat_channels(
    name: str, streams: list[Stream], where: str, setting: str
) -> dict[str, Channel]:
    """List the streams that could give a beat feature. A waveform goes before a device's beats."""
    stream, column = plain(name.rpartition(".")[0]), str(beat_column(name))
    channels = [
        Channel(kind, column, source)
        for kind, source in _beat_sources(streams).items()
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
