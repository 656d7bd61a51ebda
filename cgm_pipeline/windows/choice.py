"""Choose the features and the windows of a study, from what its wearables recorded.

A setting always wins, and next a device's own features, which for Zephyr are the paper's. All
other patients get one choice together. It never depends on a glucose value.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.selection import LACKS_PUBLISHED, Channel, Inventory, Selection
from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.windows.plan import Plan, Windowing, Wishes

SLOT_MINUTES = (1, 2, 3, 5, 10, 15, 20, 30, 60)
JITTER = 1.05  # a step may exceed its slot by this factor
FINE_STEP, LONGEST_STEP = 15 * MINUTE, HOUR
LEAST_READINGS = 30
LEAST_OF_BEST = 0.2  # of the readings that a patient's best measure covers
SHARED_BY = 0.9  # of the patients; so in a study of under ten, by all
# A second and a third feature must each leave this share of the readings with a whole tuple.
KEPT_SHARES = (0.5, 0.9)

NO_SYSTEM = "Glucose alone, and methods are not compared."
NO_WEARABLE = "Glucose alone: no wearable file was found, so methods are not compared."
NO_MEASURE = (
    "Glucose alone: no wearable measure varies, has a value every hour and meets "
    f"{LEAST_READINGS} glucose readings, so methods are not compared."
)
SLOTS_TOO_SHORT = (
    "Glucose alone: the wearable samples too seldom for the slots that window_min and slots ask "
    "for, so methods are not compared. Set both to null to have them chosen."
)
APART = (
    "This patient lacks some of the features that most patients have, so their system "
    "has others, and its results cannot be compared with the other patients'."
)


def choose(inventories: Mapping[str, Inventory], wishes: Wishes) -> dict[str, Plan]:
    """Make each patient's plan. Patients with the same features get the same windows."""
    unused = Windowing(**wishes.model_dump(exclude_none=True))
    has_published = any(own.asked.origin == "paper" for own in inventories.values())
    plans, undecided = {}, {}
    for patient, own in inventories.items():
        plans[patient] = Plan(own.asked, unused, str(own.problem or ""))
        if own.is_aside:
            plans[patient] = Plan(windowing=unused, alone=f"{NO_SYSTEM} {own.problem}")
        if own.asked.features:
            continue
        if own.problem and (has_published or own.problem.code != LACKS_PUBLISHED):
            continue
        if _usable(own, _longest_step(wishes)):
            undecided[patient] = own
        elif not own.problem:
            plans[patient] = Plan(windowing=unused, alone=_why_alone(own))
    settled = sum(bool(own.asked.features) for own in inventories.values())
    for rank, group in enumerate(_shared_features(undecided, wishes)):
        for patient, selection in group.items():
            warnings = [APART] if rank or len(group) < settled else []
            if problem := inventories[patient].problem:
                warnings.append(f"{problem} Other measures stand in for the paper's features.")
            plans[patient] = Plan(selection, warnings=warnings)

    alike = defaultdict(list)
    for patient, plan in plans.items():
        if plan.selection.features:
            alike[frozenset(plan.selection.names)].append(patient)
    for patients in alike.values():
        members = [(inventories[patient], plans[patient].selection) for patient in patients]
        windowing, why = _windowing(members, wishes)
        for patient in patients:
            reasons = [_why_features(plans[patient].selection, inventories[patient]), *why]
            reasons.append(_why_mask(plans[patient].selection))
            warnings = [*plans[patient].warnings, *_doubts(plans[patient], inventories[patient])]
            plans[patient] = replace(
                plans[patient], windowing=windowing, reasons=reasons, warnings=warnings
            )
    return plans


def depends_on_others(own: Inventory) -> bool:
    """Say whether seeing the other patients could change this one's plan."""
    if not own.asked.features:
        return bool(own.measures)
    return own.has_table or any(channel.measure for channel in own.asked.features)


def why_unusable(own: Inventory, name: str, longest_step: float = LONGEST_STEP) -> str:
    """Say why a measure cannot be a feature of this patient, or nothing if it can."""
    measure, readings = own.measures[name], own.readings_with([name])
    if measure.step > JITTER * longest_step:
        return f"it has a value only every {duration(measure.step)}"
    if readings < LEAST_READINGS:
        return f"only {readings} glucose readings follow a value of it"
    return "" if measure.varies else "it is constant while the CGM was worn"


def copied_from(own: Inventory, name: str, features: list[str]) -> list[str]:
    """Return the features that determine a measure, if some do."""
    groups = own.measures[name].follows_from
    return next((group for group in groups if set(group) <= set(features)), [])


def duration(micros: float) -> str:
    minutes = micros / MINUTE
    count, unit = (minutes * 60, "second") if minutes < 1 else (minutes, "minute")
    count, unit = (minutes / 60, "hour") if minutes >= 120 else (count, unit)
    return unit if f"{count:.3g}" == "1" else f"{count:.3g} {unit}s"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _doubts(plan: Plan, own: Inventory) -> Iterator[str]:
    for channel in plan.selection.features:
        if (measure := own.measures.get(channel.column)) and measure.doubt:
            yield (
                f"The feature {channel.column} is in doubt, and so is every result that rests on "
                f"it: the {channel.column.replace('_', ' ')} {measure.doubt}. To do without it, "
                "set features."
            )


def _why_alone(own: Inventory) -> str:
    if _usable(own, LONGEST_STEP):
        return SLOTS_TOO_SHORT
    return NO_MEASURE if own.measures else NO_WEARABLE


def _longest_step(wishes: Wishes) -> float:
    if wishes.window_min is None:
        return LONGEST_STEP
    return wishes.window_min * MINUTE / (wishes.slots or 1)


def _usable(own: Inventory, longest_step: float) -> list[str]:
    """Slow measures and those that were seldom worn count only where there are no others.

    One that is in doubt counts only where the others are too few to make a tuple of two.
    """
    names = [name for name in own.measures if not why_unusable(own, name, longest_step)]
    trusted = [name for name in names if not own.measures[name].doubt]
    names = trusted if trusted[1:] else names
    names = [name for name in names if own.measures[name].step <= JITTER * FINE_STEP] or names
    best = max((own.readings_with([name]) for name in names), default=0)
    return [name for name in names if own.readings_with([name]) >= LEAST_OF_BEST * best]


def _shared_features(
    left: Mapping[str, Inventory], wishes: Wishes
) -> Iterator[dict[str, Selection]]:
    """Yield the study's choice, and then choices for the patients whom it does not fit."""
    usable = {patient: _usable(own, _longest_step(wishes)) for patient, own in left.items()}
    while left:
        holders = {name: [p for p in left if name in usable[p]] for name in MEASURES}
        needed = min(ceil(SHARED_BY * len(left)), max(map(len, holders.values())))
        names = [next(name for name in MEASURES if len(holders[name]) >= needed)]
        members = holders[names[0]]
        for share in KEPT_SHARES:
            for name in (name for name in MEASURES if name not in names):
                fitting = [
                    patient
                    for patient in members
                    if name in usable[patient] and _keeps(left[patient], names, name, share)
                ]
                if len(fitting) >= needed:
                    names, members = [*names, name], fitting
                    break
        rated = all(left[p].rating and set(names) & set(left[p].rated) for p in members)
        features = [Channel.of_measure(name) for name in names]
        yield {
            p: replace(
                (rated and left[p].rating) or Selection([]), features=features, origin="found"
            )
            for p in members
        }
        left = {patient: left[patient] for patient in sorted(left.keys() - set(members))}


def _keeps(own: Inventory, names: list[str], added: str, share: float) -> bool:
    """Say whether a further feature adds something, and leaves enough readings with a tuple."""
    is_new = not copied_from(own, added, names)
    return is_new and own.readings_with([*names, added]) >= share * own.readings_with(names)


def _windowing(
    members: list[tuple[Inventory, Selection]], wishes: Wishes
) -> tuple[Windowing, list[str]]:
    """Take the paper's windows, with slots made long enough for the slowest feature."""
    paper, step, has_measures = Windowing(), 0, False
    for own, selection in members:
        measures = [own.measures.get(c.column) for c in selection.features if c.measure]
        step = max(step, own.step, *(measure.step for measure in measures if measure))
        has_measures |= bool(measures)
    needed = next((m for m in SLOT_MINUTES if step <= JITTER * m * MINUTE), ceil(step / MINUTE))
    window, slots = wishes.window_min or paper.window_min, wishes.slots or paper.slots
    is_short = step > JITTER * window * MINUTE / slots
    if is_short and wishes.window_min is None:
        window = min(slots * needed, 10_080)
    elif is_short and wishes.slots is None:
        slots = max(int(window // needed), 1)
    is_uneven = has_measures or any(own.irregular for own, _ in members)
    sampling = wishes.sampling or ("mean" if is_uneven else paper.sampling)

    size = f"Each glucose reading is paired with the {duration(window * MINUTE)} before it, cut "
    size += f"into {slots} {'slots' if slots > 1 else 'slot'}"
    if is_short and not (wishes.window_min and wishes.slots):
        size += f", so that a slot can hold a sample of the slowest feature ({needed:g} min)."
    elif wishes.window_min or wishes.slots:
        size += ", as the settings say."
    else:
        size += ", as in the paper."
    taken = {
        "first": "A slot takes its first sample",
        "random": "A slot takes a sample at random",
        "mean": "A slot takes the mean of its samples",
    }[sampling]
    known = [
        MEASURES[c.column] for c in members[0][1].features if c.measure and c.column in MEASURES
    ]
    if sampling == "mean" and (sums := [measure.name for measure in known if measure.summed]):
        taken += f" (for {listed(sums)}, their sum)"
    if wishes.sampling:
        taken += ", as the settings say."
    else:
        taken += ", so that every sample counts." if is_uneven else ", as in the paper."
    windowing = Windowing(window_min=window, slots=slots, sampling=sampling, seed=wishes.seed)
    return windowing, [size, taken]


def _why_features(selection: Selection, own: Inventory) -> str:
    why = {
        "settings": "as the settings say",
        "paper": "as in the paper",
        "device": "the defaults for this device or mapping",
        "beats": "measured from the heartbeats, since nothing else was recorded",
        "found": "chosen for the whole study from the measures that were recorded well enough",
    }[selection.origin]
    subject = "The features are" if len(selection.features) > 1 else "The feature is"
    text = f"{subject} {listed(selection.names)}, {why}."
    for name in own.measures if selection.origin == "found" else ():
        if name not in selection.names and (sources := copied_from(own, name, selection.names)):
            text += f" The measure {name} was left out, because it follows from {listed(sources)}."
    return text


def _why_mask(selection: Selection) -> str:
    if selection.noise is None:
        return "No quality column is used, so a slot is missing only where a feature has no value."
    return f"A slot is hidden where {selection.noise.column} is too {selection.noise_bad}."
