"""Which wearable columns a system takes, and which a patient has to choose from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, Self

from cgm_pipeline.data.notes import Note

ANY_DEVICE = "measure"  # the kind of a measure's channel, unless the user named a stream
QUALITY_SERIES = "quality"  # a device's own rating of its samples
# Beats are measured from the columns with these names, in any letter case.
WAVEFORMS, INTERVALS = ("ecgwaveform", "ecg"), ("ibi", "rtor")
# No file has these columns, but they can be measured from a stream's beats.
RHYTHM_FEATURES = ("heart_rate_bpm", "rmssd_ms", "sdnn_ms")
WAVE_FEATURES = ("qt_ms", "qtc_ms", "t_amplitude", "t_over_r")
QUALITY = "beat_quality"
BEAT_COLUMNS = (*RHYTHM_FEATURES, *WAVE_FEATURES, QUALITY)
LACKS_PUBLISHED = "lacks_published"  # the code of the note that one of the paper's files is missing

DEFAULT_THRESHOLD = 0.85


def beat_column(name: str) -> str | None:
    """Return the beat column that a setting names, in any case and with or without its stream."""
    column = name.rpartition(".")[2].strip().lower()
    return column if column in BEAT_COLUMNS else None


@dataclass(frozen=True)
class Channel:
    """One column of one stream, or one measure."""

    kind: str
    column: str
    source: str = ""  # of a beat feature: the stream's column that it is measured from
    measure: bool = False  # `column` names a joined series, and not a column of a file

    @classmethod
    def of_measure(cls, name: str, kind: str = ANY_DEVICE) -> Self:
        return cls(kind, name, measure=True)

    @property
    def from_waveform(self) -> bool:
        return self.source.lower() in WAVEFORMS


@dataclass(frozen=True)
class Selection:
    """The channels that make a tuple, and the one whose level hides it."""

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
        """Whether a patient stays ok without a system, as when a watch came with the CGM."""
        return bool(self.features) and all(channel.measure for channel in self.features)

    def as_settings(self) -> dict[str, object]:
        """Return the settings that select exactly these channels again."""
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
        """List the columns that must be read from a stream and kept as they are."""
        own = (c.source or c.column for c in self.channels if c.kind == kind and not c.measure)
        return list(dict.fromkeys(own))

    def sampled(self, kind: str) -> list[str]:
        """List the columns of a stream that go into the slots as they are."""
        own = (c for c in self.channels if c.kind == kind and not c.source and not c.measure)
        return list(dict.fromkeys(channel.column for channel in own))

    @property
    def measure_kinds(self) -> dict[str, str]:
        """The kind of stream that each measure is to come from."""
        return {channel.column: channel.kind for channel in self.channels if channel.measure}


@dataclass(frozen=True)
class Recorded:
    """How one patient's measure was recorded."""

    step: int  # µs between samples
    varies: bool  # while the CGM was worn
    # The sets of other measures from which this one can be computed, as energy can from METs.
    follows_from: list[list[str]] = field(default_factory=list)
    doubt: str = ""  # as `Series.doubt`


@dataclass(frozen=True)
class Inventory:
    """What a patient's wearables recorded, in few enough facts to hold for a whole study.

    The study's Plan is made from these. They depend on the times of the glucose readings, and never
    on their values.
    """

    asked: Selection = field(default_factory=lambda: Selection([]))  # by the settings or a device
    problem: Note | None = None  # why that could not be read
    is_aside: bool = False  # the problem concerns only a watch that came with the glucose
    step: int = 0  # of the slowest stream that was asked for
    has_table: bool = False  # one of those streams is a table, and no recorder's file
    irregular: bool = False  # that table's samples come in bursts
    measures: dict[str, Recorded] = field(default_factory=dict)  # in the vocabulary's order
    # How many readings have each combination of measures. Bit i stands for the i-th measure.
    combinations: dict[int, int] = field(default_factory=dict)
    rating: Selection | None = None  # the quality column of the `rated` measures
    rated: list[str] = field(default_factory=list)

    def readings_with(self, names: Iterable[str]) -> int:
        """Count the glucose readings that follow a value of each of these measures."""
        order, names = list(self.measures), list(names)
        if not set(names) <= set(order):
            return 0
        bits = sum(1 << order.index(name) for name in names)
        return sum(count for found, count in self.combinations.items() if found & bits == bits)


def names_beats(features: Iterable[str] | None, noise_column: str | None = None) -> bool:
    return any(map(beat_column, [*(features or []), noise_column or ""]))
