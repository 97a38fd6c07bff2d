"""Sharing time among candidate controllers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from qe.synthesis.attempts import Attempt
from qe.synthesis.closed_loop import ClosedLoop, Proved
from qe.synthesis.failures import Unproved, under
from qe.synthesis.points import Point
from qe_encodings.budget import Budget
from qe_encodings.errors import OutOfTime

_SECONDS = 4
"""What a candidate gets at the lowest effort. Each higher one doubles it."""


@dataclass
class _Candidate:
    parameters: Point
    loop: ClosedLoop
    effort: int = 0

    def prove(self, efforts: Sequence[Sequence[Attempt]], budget: Budget) -> Proved | None:
        self.loop.budget = budget.share(0.4, _SECONDS * 2**self.effort)
        self.effort += 1
        with suppress(Unproved):
            return self.loop.prove(efforts[self.effort - 1])
        return None


def control(
    found: Iterable[Point | None],
    closed_loop: Callable[[Point], ClosedLoop],
    efforts: Sequence[Sequence[Attempt]],
    budget: Budget,
) -> tuple[Point, Proved]:
    """Each candidate gets the least effort, since the next is often better.

    Where the search pauses with `None`, one gets more: by turns the one that came furthest, and the one
    that has had the most.
    """
    tried: list[_Candidate] = []
    deep = True
    with suppress(OutOfTime):
        for parameters in found:
            if parameters is not None:
                tried.append(chosen := _Candidate(parameters, closed_loop(parameters)))
            elif waiting := [each for each in reversed(tried) if each.effort < len(efforts)]:
                deep = not deep
                chosen = max(waiting, key=lambda each: (each.effort * deep, each.loop.failure.stage))
            else:
                continue
            if proved := chosen.prove(efforts, budget):
                return chosen.parameters, proved
    if not tried:
        raise Unproved("timeout before any controller was found")
    furthest = max(tried, key=lambda each: each.loop.failure.stage)
    failure = furthest.loop.failure
    raise Unproved(under(furthest.parameters, failure), failure.stage)
