"""The questions that a study can answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    """Its sentence is "`subject` `verb` `rest`". The horizon takes the place of {}."""

    name: str
    subject: str
    verb: str
    rest: str
    worthwhile: float = 1.0  # per cent; a "no" rules out a gain of this size
    rival: str = ""  # the method that ℓ-tuple mSGD is compared with


WEARABLE = Question("wearable_helps_forecast", "the wearable", "help", "the {}-minute forecast")
FORECAST = Question(
    "forecast_beats_persistence",
    "the {}-minute forecast",
    "beat",
    "the guess that glucose stays the same",
)
CLOCK = Question(
    "wearable_beyond_clock", "the wearable", "help", "to estimate glucose beyond the time of day"
)
LOGS = Question("logs_help_forecast", "the meal and dose logs", "help", "the {}-minute forecast")
METHODS = (
    Question("tuple_msgd_beats_sgd", "ℓ-tuple mSGD", "beat", "SGD", 5.0, "sgd"),
    Question("tuple_msgd_beats_msgd", "ℓ-tuple mSGD", "beat", "mSGD", 5.0, "msgd"),
)


@dataclass(frozen=True, kw_only=True)
class Association(Question):
    """A two-sided question: was `subject` associated with `rest`?

    `worthwhile` is in mg/dL or in percentage points, for each unit of the exposure.
    """

    lower: str  # in place of `rest`, for an estimate below zero
    higher: str
    per: str  # what follows the unit of the estimate
    in_points: bool = False  # and otherwise in mg/dL
    axis: str  # the name of the estimate in a plot
    events: str
    unmatched: str
    needs: str  # of a patient, who is otherwise left out


def _of_bouts(name: str, rest: str, lower: str, higher: str, in_points: bool) -> Association:
    return Association(
        *(name, "a bout of activity", "was", rest),
        worthwhile=5 if in_points else 10,
        lower=lower,
        higher=higher,
        per="",
        in_points=in_points,
        axis=f"{'Chance of a low' if in_points else 'Change in glucose'}, bout less rest",
        events="bouts",
        unmatched="Rest was matched on time of day, glucose and trend, but not on insulin or food.",
        needs="3 bouts with matched rest, from steps, METs or workouts"
        + ", and someone must have had a low" * in_points,
    )


def _of_meals(name: str, what: str, per: str, unmatched: str) -> Association:
    return Association(
        *(name, what, "was", "the rise after a meal"),
        worthwhile=1 if per else 2,
        lower="a smaller rise after a meal",
        higher="a larger rise after a meal",
        per=per,
        axis=f"Mean rise after a meal, by {what}",
        events="meals",
        unmatched=f"The fit allows for baseline and time of day, but not for {unmatched}.",
        needs=f"about 12 logged meals that are 2 hours clear of others, and differ in {what}",
    )


ACTIVITY = _of_bouts(
    "activity_changes_glucose",
    "a change in glucose",
    "lower glucose than matched rest",
    "higher glucose than matched rest",
    in_points=False,
)
LOWS = _of_bouts(
    "activity_brings_lows",
    "the chance of a low",
    "fewer lows than matched rest",
    "more lows than matched rest",
    in_points=True,
)
MOVEMENT = _of_meals("movement_changes_meal_rise", "movement", "", "insulin, protein or fat")
SLEEP = Association(
    *("sleep_changes_next_day", "sleep", "was", "the next day's time in range"),
    lower="less time in range on the next day",
    higher="more time in range on the next day",
    per="per hour",
    in_points=True,
    axis="Next day's time in range, by sleep",
    events="nights",
    unmatched="The fit allows for weekends, but not for food, insulin or activity.",
    needs="8 nights of differing length, with readings on the next day",
)
ASSOCIATIONS = (
    *(ACTIVITY, LOWS, MOVEMENT),
    _of_meals("carbs_change_meal_rise", "carbohydrate", "per 10 g", "insulin or movement"),
    _of_meals("protein_changes_meal_rise", "protein", "per 10 g", "insulin or movement"),
    _of_meals("fat_changes_meal_rise", "fat", "per 10 g", "insulin or movement"),
    SLEEP,
)
# What the estimate of MOVEMENT refers to, by its measure. In a tie, the first measure wins.
PER_MOVEMENT = {"steps": "per 1,000 steps", "mets": "per MET", "activity": "per SD of activity"}
# Unless the study names its primary question, it is the first of these that the study can ask.
QUESTIONS = {
    question.name: question
    for question in (WEARABLE, FORECAST, CLOCK, LOGS, *METHODS, *ASSOCIATIONS)
}
