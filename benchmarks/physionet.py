"""Just enough of PhysioNet's WFDB format to read its ECG records and their marks."""

from pathlib import Path

import numpy as np
import pandas as pd

# Annotation codes, as in the format's ecgcodes.h.
NORMAL_BEATS = [1, 2, 3]
BEATS = [*range(1, 14), 25, 34, 35, 38]
T_PEAK, WAVE_START, WAVE_END = 27, 39, 40
_SKIP, _TEXT = 59, 63


def read_signal(record: Path, lead: int = 0) -> tuple[np.ndarray, float]:
    """One lead in mV, and its rate in Hz."""
    first, *leads = (line.split() for line in record.with_suffix(".hea").read_text().splitlines())
    packing, gain = leads[lead][1], float(leads[lead][2].partition("(")[0]) or 200
    content = record.with_suffix(".dat").read_bytes()
    if packing == "16":
        counts = np.frombuffer(content, "<i2")
    else:  # 212: two 12-bit samples in three bytes
        low, shared, high = np.frombuffer(content, np.uint8).reshape(-1, 3).astype(int).T
        unsigned = np.column_stack([low | (shared & 15) << 8, high | (shared >> 4) << 8]).ravel()
        counts = (unsigned ^ 2048) - 2048
    return counts[lead :: int(first[1])] / gain, float(first[2].partition("/")[0])


def read_marks(path: Path) -> pd.DataFrame:
    """The `sample` and `code` of each annotation."""
    words = iter(np.fromfile(path, "<u2").tolist())
    sample, marks = 0, []
    for word in words:
        code, number = divmod(word, 1024)
        if code == _SKIP:
            sample += ((next(words) << 16 | next(words)) ^ 2**31) - 2**31
        elif code == _TEXT:
            for _ in range((number + 1) // 2):
                next(words)
        elif code < _SKIP:
            sample += number
            marks.append((sample, code))
    return pd.DataFrame(marks, columns=["sample", "code"])


def marked_beats(record: Path) -> np.ndarray:
    marks = read_marks(record.with_suffix(".atr"))
    return marks["sample"][marks["code"].isin(BEATS)].to_numpy()


def marked_intervals(record: Path) -> pd.DataFrame:
    """The samples of the `onset`, `beat` and `t_end` of each beat whose QT is marked."""
    samples, codes = read_marks(record.with_suffix(".q1c")).to_numpy().T
    beats = np.flatnonzero(np.isin(codes, BEATS))
    rows = []
    for beat, following in zip(beats, [*beats[1:], codes.size - 1], strict=True):
        ends = [i + 1 for i in range(beat, following) if (*codes[i : i + 2],) == (T_PEAK, WAVE_END)]
        if ends and codes[beat - 1] == WAVE_START:
            rows.append(samples[[beat - 1, beat, ends[-1]]])
    return pd.DataFrame(rows, columns=["onset", "beat", "t_end"])
