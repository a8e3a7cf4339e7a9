"""Questions: doubts that could make a plan wrong. They are gathered, and end the run together."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from onemachine.problem.errors import InputError, unknown

# What `--accept` can confirm, where no other flag answers a question.
TOPICS = (
    *("busy", "dashes", "dates", "days", "headers", "hours", "labels", "lags", "merged"),
    *("numbers", "past", "predecessors", "previous-shop", "separations", "sheets", "struck"),
    *("summaries", "totals", "units", "weights", "where", "zeros", "zone"),
)
# Before a status, this confirms that its orders are still to run.
OPEN = "open:"


@dataclass
class Questions:
    asked: list[str] = field(default_factory=list)
    accepted: set[str] = field(default_factory=set)


_current: ContextVar[Questions | None] = ContextVar("questions", default=None)


def ask(doubt: str | Exception, topic: str | None = None) -> None:
    """Put a question, which names its remedies. Reading goes on, to find the others."""
    with asking() as questions:
        if topic is None:
            questions.asked.append(str(doubt))
        elif topic not in questions.accepted:
            questions.asked.append(f"{doubt}. If it is right as read, give --accept {topic}")


def is_accepted(topic: str) -> bool:
    with asking() as questions:
        return topic.casefold() in map(str.casefold, questions.accepted)


def trust(*topics: str) -> None:
    """Accept these topics for the rest of the block."""
    with asking() as questions:
        questions.accepted.update(topics)


@contextmanager
def asking(accept: str | Iterable[str] | None = None) -> Iterator[Questions]:
    """Raise one `InputError` with all the questions, when the outermost such block ends."""
    topics = {accept} if isinstance(accept, str) else {*(accept or ())}
    for topic in (x for x in topics - {*TOPICS} if not str(x).startswith(OPEN)):
        raise unknown("topic to accept", topic, TOPICS)
    if (questions := _current.get()) is not None:
        questions.accepted |= topics
        yield questions
        return
    token = _current.set(questions := Questions(accepted=topics))
    try:
        yield questions
    except InputError as error:
        if not questions.asked:
            raise
        questions.asked.append(str(error))
    finally:
        _current.reset(token)
    if len(asked := list(dict.fromkeys(questions.asked))) > 1:
        numbered = (f"{k}. {text}" for k, text in enumerate(asked, 1))
        raise InputError("\n".join([f"{len(asked)} things need an answer:", *numbered]))
    if asked:
        raise InputError(asked[0])
