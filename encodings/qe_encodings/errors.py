"""The errors that a caller is meant to catch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is malformed or unsupported. The message names the place and the cause."""


class LimitError(InputError):
    """The input, or something computed from it, is past one of the stated limits."""


class GaveUp(Exception):
    """A method stops without an answer. The message is the reason that the user sees."""


class OutOfTime(GaveUp):
    """The deadline passed."""

    def __init__(self, reason: str = "timeout") -> None:
        super().__init__(reason)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def printable(message: str) -> str:
    """Messages quote the input, which must not be able to drive the terminal or forge a line."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A clause that proposes the choice nearest to a misspelt word, or nothing."""
    import difflib

    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word[:100].casefold(), list(by_folded)[:10_000], n=1, cutoff=0.6)
    return f"; did you mean '{by_folded[near[0]]}'?" if near else ""
