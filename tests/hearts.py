"""ECG with known beats and waves, for tests."""

import numpy as np

# The centre and width in seconds, and the height, of P, Q, R and S.
_WAVES = [(-0.17, 0.022, 0.12), (-0.03, 0.008, -0.1), (0.0, 0.01, 1.0), (0.03, 0.009, -0.25)]


def bump(since, centre, width, height):
    return height * np.exp(-0.5 * ((since - centre) / width) ** 2)


def steady_beats(seconds, bpm=70, swing=0.03):
    """Times of beats whose intervals swing with the breath."""
    count = int(seconds * bpm / 60 * 1.1) + 2
    times = 0.4 + np.cumsum(60 / bpm * (1 + swing * np.sin(1.3 * np.arange(count)))) - 60 / bpm
    return times[times < seconds - 0.3]


def ecg(beats, seconds, rate=250, *, t_at=0.26, t_height=0.3, ectopic=(), sizes=None, noise=0.01):
    """`ectopic` numbers the beats that are wide and have their T wave reversed."""
    time = np.arange(round(seconds * rate)) / rate
    signal = 0.1 * np.sin(1.5 * time) + np.random.default_rng(0).normal(0, noise, time.size)
    for number, beat in enumerate(beats):
        near = slice(max(int((beat - 0.4) * rate), 0), int((beat + 0.7) * rate))
        waves = [*_WAVES, (t_at, 0.04, t_height)]
        if number in ectopic:
            waves = [(0.0, 0.028, -1.5), (0.25, 0.06, 0.5)]
        size = 1 if sizes is None else sizes[number]
        signal[near] += size * sum(bump(time[near] - beat, *wave) for wave in waves)
    return signal
