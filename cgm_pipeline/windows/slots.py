"""Read each window's slots from the streams, by timestamp."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.selection import DEFAULT_THRESHOLD, QUALITY, Selection
from cgm_pipeline.data.stream import by_kind
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import write_parquet
from cgm_pipeline.windows.plan import PAPER_THRESHOLD, Masking, Plan, Windowing
from cgm_pipeline.windows.sampling import INSTANT, sample


@dataclass(frozen=True)
class Slots:
    """The window [t − length, t) of each time t. NaN is no value, or no recording."""

    values: np.ndarray  # rows × slots × features
    recorded: np.ndarray  # rows × slots: every stream has a sample
    noise: np.ndarray | None  # rows × slots
    noise_name: str = ""
    noise_bad: str = "high"
    confidence: np.ndarray | None = None  # rows × slots: the device's own, from 0 to 100
    default_threshold: float | None = None

    @property
    def valued(self) -> np.ndarray:
        return ~np.isnan(self.values).any(axis=2)

    @property
    def levels(self) -> np.ndarray:
        """The noise of each tuple that has its values."""
        return np.where(self.valued, np.nan if self.noise is None else self.noise, np.nan)

    def threshold(self, recipe: Masking, rows: np.ndarray) -> float | None:
        """The noise threshold; a share to reject is measured on `rows` alone."""
        if self.noise is None:
            return None
        if recipe.reject_share is not None:
            levels = self.noise[rows][self.valued[rows] & ~np.isnan(self.noise[rows])]
            if not levels.size:
                return 0.0
            # Noise comes in steps, so take the level whose share is nearest.
            sign = 1 if self.noise_bad == "high" else -1
            distinct, counts = np.unique(sign * levels, return_counts=True)
            rejected = 1 - np.cumsum(counts) / levels.size
            return float(sign * distinct[np.argmin(np.abs(rejected - recipe.reject_share))])
        if recipe.threshold is not None:
            return recipe.threshold
        if (threshold := default_threshold(self.noise_name, self.default_threshold)) is None:
            cause = "this quality column has no default threshold"
            raise InputError(self.noise_name, cause, "Set threshold or reject_share")
        return threshold

    def observed(self, threshold: float | None) -> np.ndarray:
        """rows × slots: the tuple is whole, and not too noisy."""
        if self.noise is None or threshold is None:
            return self.valued
        quiet = self.noise <= threshold if self.noise_bad == "high" else self.noise >= threshold
        return self.valued & quiet


def default_threshold(noise_name: str, suggested: float | None) -> float | None:
    known = {QUALITY: DEFAULT_THRESHOLD, "ecgnoise": PAPER_THRESHOLD}
    return known.get(noise_name.lower(), suggested)


def ended_slots(
    patient: PatientData, selection: Selection, times: np.ndarray, recipe: Windowing
) -> Slots | None:
    """Cut the windows as a forecast may know them, with no sample whose period is still running.

    The result is None if every stream is so fast that the usual windows serve.
    """
    sampled = by_kind([each for each in patient.streams if selection.sampled(each.kind)])
    slow = any(each.coverage and each.coverage.period > INSTANT for each in sampled)
    if not slow and not any(channel.measure for channel in selection.channels):
        return None
    return sample_slots(patient, selection, times, recipe, by_end=True)


def slot_edges(times: np.ndarray, recipe: Windowing) -> np.ndarray:
    """Return rows × (slots + 1) edges. The last edge of a row is its reading's time."""
    window = round(recipe.window_min * MINUTE)
    return times[:, None] - window + np.arange(recipe.slots + 1) * window // recipe.slots


def measure_beats(
    patient: PatientData, selection: Selection, times: np.ndarray, recipe: Windowing
) -> pd.DataFrame | None:
    """Measure the beat features of every slot, reading by reading, if any is selected."""
    if not selection.measured:
        return None
    from cgm_pipeline.ecg.slots import measure_slots

    first, edges = selection.measured[0], slot_edges(times, recipe)
    stream = patient.stream(first.kind)
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return measure_slots(stream.batches([first.source]), selection.measured, starts, stops)


def planned_slots(patient: PatientData, plan: Plan, beats: pd.DataFrame | None = None) -> Slots:
    """Cut the slots before each reading. `beats` is the result of `measure_beats`, if at hand."""
    times = patient.readings["time"].to_numpy()
    if plan.selection.measured:
        from cgm_pipeline.ecg.slots import require_heartbeat

        if beats is None:
            beats = measure_beats(patient, plan.selection, times, plan.windowing)
        require_heartbeat(beats, plan.selection.measured, patient.where)
    return sample_slots(patient, plan.selection, times, plan.windowing, beats)


def sample_slots(
    patient: PatientData,
    selection: Selection,
    times: np.ndarray,
    recipe: Windowing,
    beats: pd.DataFrame | None = None,
    by_end: bool = False,
) -> Slots:
    """`beats` is the result of `measure_beats`, where that is at hand."""
    edges = slot_edges(times, recipe)
    columns, recorded = sample(patient, selection, edges, recipe, by_end)
    if beats is None:
        beats = measure_beats(patient, selection, times, recipe)
    if beats is not None:
        columns |= {channel: beats[channel.column].to_numpy() for channel in selection.measured}
        recorded &= beats["recorded"].to_numpy()
    grids = {channel: column.reshape(-1, recipe.slots) for channel, column in columns.items()}
    noise, confidence = selection.noise, selection.confidence
    return Slots(
        np.stack([grids[channel] for channel in selection.features], axis=2),
        recorded.reshape(-1, recipe.slots),
        grids[noise] if noise else None,
        noise.column if noise else "",
        selection.noise_bad,
        grids[confidence] if confidence else None,
        selection.threshold,
    )


def save_slots(slots: Slots, times: np.ndarray, path: Path) -> None:
    """A row for each slot of each glucose reading."""
    rows, count, features = slots.values.shape
    columns = {"time": np.repeat(times, count), "slot": np.tile(np.arange(count), rows)}
    columns |= {f"feature_{j}": slots.values[:, :, j].ravel() for j in range(features)}
    for name in ("recorded", "noise", "confidence"):
        if getattr(slots, name) is not None:
            columns[name] = getattr(slots, name).ravel()
    table = pd.DataFrame(columns)
    table.attrs.update(slots=count, noise_name=slots.noise_name, noise_bad=slots.noise_bad)
    table.attrs["default_threshold"] = slots.default_threshold
    write_parquet(path, table)


def load_slots(path: Path) -> Slots:
    table = pd.read_parquet(path)
    about = table.attrs
    grids = {name: np.array(table[name]).reshape(-1, about["slots"]) for name in table}
    return Slots(
        np.stack([grid for name, grid in grids.items() if name.startswith("feature_")], axis=2),
        grids["recorded"],
        grids.get("noise"),
        about["noise_name"],
        about["noise_bad"],
        grids.get("confidence"),
        about["default_threshold"],
    )
