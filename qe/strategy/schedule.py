"""Which methods get a system, in what order and for how long. Only the system's structure decides."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from positivstellensatz.clauses import System
from positivstellensatz.convex import Candidate
from positivstellensatz.farkas import Farkas
from positivstellensatz.handelman import Handelman
from positivstellensatz.putinar import Putinar
from positivstellensatz.relaxation import Relaxation
from qe.options import Options
from qe.strategy import relaxing
from qe.strategy.findings import Finding
from qe.strategy.instances import by_instances
from qe.strategy.presolve import without_implied_premises
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp
from qe_encodings.problem import Problem
from qe_encodings.rationals import ONE
from qe_encodings.solvers.process import Task, first_result, progress


class Attempt(NamedTuple):
    name: str
    run: Callable[[Budget], Finding]
    share: float = 1.0
    """The part of the remaining time that it may use before the next in its lane starts."""


def by_exact_route(problem: Problem, options: Options, budget: Budget, width: int | None = None) -> Finding:
    from qe.exact.decision import decide

    decision = decide(problem, budget, options.solver, width)
    return Finding(None if decision.model is None else Candidate(decision.model), "exact", decision.procedure)


def in_turn(attempts: Iterable[Attempt], budget: Budget) -> Finding:
    """The first finding. If there is none, the last reason."""
    failure = GaveUp("no method applies")
    for attempt in attempts:
        budget.check()
        progress(attempt.name)
        try:
            return attempt.run(budget.share(attempt.share))
        except GaveUp as error:
            failure = error
    raise failure


def _lane(name: str, attempts: Iterable[Attempt], budget: Budget, patience: float = 0) -> Task[Finding]:
    return Task(name, lambda: in_turn(attempts, budget), patience)


def _attempt(
    method: Callable[..., Finding],
    system: System,
    relaxation: Relaxation,
    options: Options,
    share: float = 1,
    **more: object,
) -> Attempt:
    return Attempt(str(relaxation), partial(method, system, relaxation, options, **more), share)


def _cheap_attempts(system: System, relaxation: Relaxation, options: Options) -> Iterator[Attempt]:
    """What keeps a relaxation convex or linear."""
    if relaxing.is_convex(system) and (relaxation.semidefinite or not options.solver or system.objective):
        yield _attempt(relaxing.by_program, system, relaxation, options)
    elif relaxation.semidefinite:
        yield _attempt(relaxing.by_program, system, relaxation, options, 0.5)
        if any(len(clause.templated) > 1 for clause in system.clauses):
            yield _attempt(relaxing.by_program, system, relaxation, options, 0.5, weight=ONE)
        yield _attempt(relaxing.by_alternation, system, relaxation, options, 0.5)
    else:
        yield _attempt(relaxing.by_few_multipliers, system, relaxation, options, 0.6)


def by_relaxation(system: System, options: Options, budget: Budget) -> Finding:
    """The one relaxation that the user named, at rising degrees."""
    if options.method == "farkas" and system.degree > 1:
        raise GaveUp("farkas needs implications that are linear in the quantified variables")
    ladder = list(relaxing.LADDERS[options.method](system, options.degree))
    cheap = (attempt for relaxation in ladder for attempt in _cheap_attempts(system, relaxation, options))
    whole = _attempt(relaxing.by_encoding, system, ladder[0], options)
    if relaxing.is_convex(system):
        return in_turn([*cheap, *[whole] * (options.method == "farkas")], budget)
    lanes = [_lane(options.method, cheap, budget), _lane("its SMT encoding", [whole], budget)]
    if options.method != "putinar" and relaxing.is_bilinear(system):
        more = _attempt(
            relaxing.by_few_multipliers, system, ladder[0], options, 0.5, weights=relaxing.MORE_WEIGHTS
        )
        alternating = _attempt(relaxing.by_alternation, system, ladder[0], options)
        lanes.append(_lane("with more multipliers", [more, alternating], budget, 3))
    return first_result(lanes, budget)


def automatically(system: System, options: Options, budget: Budget) -> Finding:
    """Race relaxations, which find solutions, against methods that can also say `unsat`."""
    reduced = without_implied_premises(system)
    instances = Attempt("counterexamples", partial(by_instances, reduced))
    exact = Attempt("exact route", partial(by_exact_route, reduced.problem(), options, width=1))
    if system.degree <= 1:
        farkas = Farkas()
        whole = _attempt(relaxing.by_encoding, reduced, farkas, options)
        if not relaxing.is_bilinear(reduced):
            return in_turn([whole, exact], budget)
        few = _attempt(relaxing.by_few_multipliers, reduced, farkas, options, 0.5)
        more = _attempt(relaxing.by_few_multipliers, reduced, farkas, options, weights=relaxing.MORE_WEIGHTS)
        lanes = [
            _lane("farkas", [few, more], budget),
            _lane("counterexamples", [instances], budget),
            _lane("farkas in full", [whole], budget, 1),
            _lane("exact route", [exact], budget, 3),
        ]
        return first_result(lanes, budget)
    degree = options.degree or system.degree
    rising = [Handelman(degree), Putinar(degree + degree % 2)]
    if not options.degree:
        rising += [Handelman(degree + 1), Putinar(degree + degree % 2 + 2)]
    relaxed = [attempt for r in [Farkas(), *rising] for attempt in _cheap_attempts(reduced, r, options)]
    lanes = [
        _lane("relaxations", relaxed, budget),
        _lane("counterexamples", [instances], budget),
        _lane("exact route", [exact], budget, 1),
    ]
    return first_result(lanes, budget)
