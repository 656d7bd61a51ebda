"""The text of a `study.yaml`: settings that repeat what a run would choose unaided."""

from collections.abc import Iterator, Mapping
from textwrap import wrap

import yaml

from cgm_pipeline import __version__
from cgm_pipeline.cli.examine import Examined
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.config import Config
from cgm_pipeline.data.selection import Channel, Selection
from cgm_pipeline.output import printable
from cgm_pipeline.windows.plan import Plan
from cgm_pipeline.windows.slots import default_threshold

MOST_NAMED = 12  # patients in a comment
HINTS = {
    "timezone": ("Europe/Zurich", "where the patients were, if some files are in UTC"),
    "date_order": ("dmy", "if a file's dates can be read in two ways"),
    "display_units": ("mmol/L", "on pages and figures"),
}


def study_file(config: Config, patients: list[Examined]) -> str:
    defaults = Config().model_dump(mode="json")
    values = config.model_dump(mode="json")
    given = {key: value for key, value in values.items() if value != defaults[key]}
    ids = [each.patient.id for each in patients]
    blocks = [
        _comment(
            f"Written by cgm-pipeline {__version__}. Edit it freely, and keep it with your "
            "results. To run the study, give this file to `cgm-pipeline run --configfile`."
        ),
        _comment(f"The data, which held {_patients(ids)}.") + _lines({"data": given.pop("data")}),
        *_system(patients, config, given),
        _comment("The comparison of methods. Each takes this many steps of this size, per repeat.")
        + _lines({key: given.pop(key, values[key]) for key in Fit.model_fields}),
    ]
    if given:
        blocks.append(_comment("Your other settings.") + _lines(given))
    hints = [f"# {k}: {v}  # {why}\n" for k, (v, why) in HINTS.items() if values[k] == defaults[k]]
    blocks.append(_comment("Settings that studies often need.") + "".join(hints))
    return "\n".join(blocks)


def _system(patients: list[Examined], config: Config, given: dict[str, object]) -> Iterator[str]:
    """Takes the settings that it writes out of `given`."""
    groups: dict[str, list[Examined]] = {}
    for each in (each for each in patients if each.plan.selection.features):
        groups.setdefault(repr(_settings(each.plan, config)), []).append(each)
    if not groups:
        yield _comment("No patient has wearable data that makes a system.")
    # Named features would fail a patient who lacks them, where an unaided run makes do.
    fits_all = len(groups) == 1 and not any(map(_is_exception, patients))
    for members in groups.values():
        plan = members[0].plan
        parts = _settings(plan, config)
        if not fits_all:
            whose = _patients([each.patient.id for each in members])
            yield _comment(
                f"The patients' wearables differ, so each run chooses again. It chose as follows "
                f"for {whose}. Without the # signs, these lines would hold for everyone."
            )
        for reason, part in zip(plan.reasons, parts, strict=True):
            if fits_all:
                yield _comment(reason) + _lines({k: given.pop(k, v) for k, v in part.items()})
            else:
                yield _comment(reason) + _lines(part, "# ")


def _is_exception(each: Examined) -> bool:
    if each.plan.selection.features or each.data is None:
        return bool(each.plan.warnings)
    return bool(
        each.data.series or any(note.stream for note in each.data.notes.with_effect("unused"))
    )


def _settings(plan: Plan, config: Config) -> list[dict[str, object]]:
    """In the order of the plan's reasons."""
    selection, windowing = plan.selection, plan.windowing
    mask: dict[str, object] = {"noise_column": None}
    if noise := selection.noise:
        mask = {"noise_column": _name(noise, selection), "noise_bad": selection.noise_bad}
        threshold = default_threshold(noise.column, selection.threshold)
        if config.reject_share is None and threshold is not None:
            mask["threshold"] = threshold
    return [
        {"features": [_name(channel, selection) for channel in selection.features]},
        {"window_min": float(f"{windowing.window_min:g}"), "slots": windowing.slots},
        {"sampling": windowing.sampling},
        mask,
    ]


def _name(channel: Channel, selection: Selection) -> str:
    """A device's column gets its stream's name, since another stream may have such a column."""
    is_plain = channel.measure or selection.origin != "device"
    return channel.column if is_plain else f"{channel.kind}.{channel.column}"


def _patients(ids: list[str]) -> str:
    named = ", ".join(ids[:MOST_NAMED]) + ", …" * (len(ids) > MOST_NAMED)
    return f"{len(ids)} {'patients' if ids[1:] else 'patient'} ({named})"


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in wrap(printable(text), 96))


def _lines(settings: Mapping[str, object], prefix: str = "") -> str:
    lines = []
    for key, value in settings.items():
        plain = int(value) if isinstance(value, float) and value.is_integer() else value
        style = None if isinstance(value, list | dict) else False
        text = yaml.safe_dump(
            {key: plain}, default_flow_style=style, allow_unicode=True, width=4096, sort_keys=False
        )
        lines += text.splitlines(keepends=True)
    return "".join(prefix + line for line in lines)
