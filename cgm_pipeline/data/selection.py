"""The columns that no file has, but that can be measured from a stream's beats."""

RHYTHM_FEATURES = ("heart_rate_bpm", "rmssd_ms", "sdnn_ms")
WAVE_FEATURES = ("qt_ms", "qtc_ms", "t_amplitude", "t_over_r")
QUALITY = "beat_quality"
BEAT_COLUMNS = (*RHYTHM_FEATURES, *WAVE_FEATURES, QUALITY)


def beat_column(name: str) -> str | None:
    """The column that a setting names, in any letter case and with or without its stream."""
    column = name.rpartition(".")[2].strip().lower()
    return column if column in BEAT_COLUMNS else None
