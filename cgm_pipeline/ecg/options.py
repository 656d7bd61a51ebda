"""What the settings say about beat features."""

from collections.abc import Iterable

from cgm_pipeline.data.selection import beat_column

DEFAULT_THRESHOLD = 0.85


def names_beats(features: Iterable[str] | None, noise_column: str | None = None) -> bool:
    return any(map(beat_column, [*(features or []), noise_column or ""]))
