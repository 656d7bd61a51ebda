"""Check a wearable's measures against themselves and each other."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cgm_pipeline.clean.amounts import LONGEST_INTERVAL
from cgm_pipeline.data.clock import Clock, wall_clock
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

FEWEST_SAMPLES = 30
QUARTER = 15 * MINUTE
FEWEST_QUARTERS, FEWEST_ACTIVE = 3 * 96, 24
LEAST_CORRELATION = 0.15
FEWEST_NIGHTS = 7
CHECK_THE_PULSE = "Check the file's clock and its column, and draw no conclusion from it until then"


def are_packed(values: np.ndarray) -> bool:
    """Say whether these are bytes of an activity's type (0 to 8) + 32 × its intensity.

    True amounts leave any remainder when divided by 32.
    """
    high = values[values >= 32]
    if high.size < FEWEST_SAMPLES or high.max() > 255 or (high % 1).any():
        return False
    return bool(np.mean(high % 32 <= 8) > 0.99 and np.unique(high).size >= 5 and np.ptp(high) > 64)


def with_doubts(series: Mapping[str, Series], clock: Clock, notes: Notes) -> dict[str, Series]:
    """Give each measure that cannot be taken at its word the reason, and warn of it."""
    result = dict(series)

    def doubt(own: Series, code: str, why: str, remedy: str) -> None:
        result[own.name] = replace(own, doubt=why)
        notes.append(Note(code, f"its {own.name.replace('_', ' ')} {why}", remedy, own.files))

    for own in (own for name, own in series.items() if name in MEASURES):
        if own.times.size >= FEWEST_SAMPLES and not own.absent_is_zero and not np.ptp(own.values):
            why = f"column never varies from {own.values[0]:g}"
            doubt(own, "never_varies", why, "Check that the device was worn and working")
        elif _is_mostly_spread(own):  # it was warned of when it was spread
            result[own.name] = replace(own, doubt="column is largely totals of whole days")
    if (pulse := result.get("heart_rate")) is None or pulse.doubt:
        return result
    movers = [result[n] for n in ("steps", "activity") if n in result and not result[n].doubt]
    found = {own.name: r for own in movers if (r := correlation(pulse, own)) is not None}
    if found and max(found.values()) < LEAST_CORRELATION:
        name = max(found, key=lambda name: found[name])
        why = f"does not follow the same person's movement (r = {found[name]:.2f} with {name})"
        doubt(pulse, "pulse_ignores_movement", why, CHECK_THE_PULSE)
    elif not found and clock.dated and clock.is_local and _is_higher_at_night(pulse, clock):
        why = "is higher at night than by day, which is unlikely unless the wearer works nights"
        doubt(pulse, "pulse_higher_at_night", why, CHECK_THE_PULSE)
    return result


def _is_mostly_spread(own: Series) -> bool:
    if own.whole.waits is None or not MEASURES[own.name].summed:
        return False
    return bool(own.values[own.whole.waits > LONGEST_INTERVAL].sum() > 0.25 * own.values.sum())


def correlation(pulse: Series, mover: Series) -> float | None:
    """Correlate the means of quarter hours. None means that there is too little to judge by."""
    length = max(QUARTER, min(mover.step, HOUR))
    rates = pd.Series(pulse.values).groupby(pulse.times // length).mean()
    by_time = pd.Series(mover.values).groupby(mover.times // length)
    moved = (by_time.sum() if MEASURES[mover.name].summed else by_time.mean()).reindex(rates.index)
    if mover.absent_is_zero:
        moved = moved.fillna(0)[mover.was_worn(rates.index.to_numpy() * length)]
    moved = moved.dropna()
    rates = rates[moved.index]
    if moved.size * length < FEWEST_QUARTERS * QUARTER or rates.min() == rates.max():
        return None
    if (moved > moved.median()).sum() < FEWEST_ACTIVE:
        return None
    return float(np.corrcoef(rates, moved)[0, 1])


def _is_higher_at_night(pulse: Series, clock: Clock) -> bool:
    hourly = pd.Series(pulse.values).groupby(pulse.times // HOUR).mean()
    times = wall_clock(hourly.index.to_numpy() * HOUR, clock.zone)
    hours = times % DAY // HOUR
    night, day = (
        hourly[within].groupby(times[within] // DAY).mean()
        for within in ((hours >= 1) & (hours < 6), (hours >= 10) & (hours < 20))
    )
    excess = (night - day).dropna()
    return bool(excess.size >= FEWEST_NIGHTS and excess.median() > 2)
