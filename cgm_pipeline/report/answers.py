"""The plain answers with which a page opens."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

THE_METHODS = "Huynh, Ma and Strand's paper compares three methods of fitting data that has gaps."


class PageQuestion(Enum):
    """In the order in which a page answers them."""

    WHO = "Who took part?"
    DATA = "Is the data good enough?"
    GLUCOSE = "What was the glucose like?"
    MOVED = "What moved glucose?"
    METHOD = "Which method won?"
    FORECAST = "Can glucose be forecast?"
    WEARABLE = "Did the wearable help?"


@dataclass(frozen=True)
class Answer:
    question: PageQuestion
    text: str  # a plain sentence or two, with its number
    anchor: str  # the id of the heading under which its detail stands


def by_question(answers: Iterable[Answer]) -> dict[str, list[Answer]]:
    """Several sections may each answer part of one question."""
    grouped: dict[str, list[Answer]] = {question.value: [] for question in PageQuestion}
    for answer in answers:
        grouped[answer.question.value].append(answer)
    return {question: given for question, given in grouped.items() if given}
