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
from qe.strategy.boxes import Box, largest_constant
from qe.strategy.findings import Finding
from qe.strategy.instances import InstanceSearch
from qe.strategy.presolve import with_linear_templates
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp
from qe_encodings.problem import Problem
from qe_encodings.rationals import ONE
from qe_encodings.solvers.process import Task, first_result, progress
from qe_encodings.solvers.smt import warm_up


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


def at_first_sight(system: System, options: Options, budget: Budget) -> Finding | None:
    """Farkas with multipliers 0 and 1 on the templates' linear part, where that is one linear query.

    It settles most systems in less time than it takes to start a race.
    """
    simpler = with_linear_templates(system)
    if simpler.degree > 1 or not relaxing.is_linear_in_unknowns(simpler):
        return None
    try:
        finding = relaxing.by_few_multipliers(simpler, Farkas(), options, budget.share(0.1, 1))
    except GaveUp:
        return None
    return finding if finding.candidate or simpler is system else None


def automatically(system: System, options: Options, budget: Budget) -> Finding:
    """Race relaxations, which find solutions, against methods that can also say `unsat`."""
    search = InstanceSearch(system)
    exact = Attempt("exact route", partial(by_exact_route, system.problem(), options, width=1))
    instances = Attempt("counterexamples", search.run)
    whole = _attempt(relaxing.by_encoding, system, Farkas(), options)
    if not system.integers.isdisjoint(system.unknowns):
        lanes = [
            _lane("relaxations", _integer_attempts(system, options), budget),
            _lane("counterexamples", [*_boxed_searches(system, search), instances], budget),
            _lane("exact route", [*[whole._replace(share=0.3)] * (system.degree <= 1), exact], budget, 2),
        ]
    elif system.degree > 1:
        lanes = [
            _lane("relaxations", _polynomial_attempts(system, options), budget),
            _lane("counterexamples", [instances], budget),
            _lane("exact route", [exact], budget, 1),
        ]
    else:
        lanes = [
            _lane("farkas", [whole], budget),
            _lane("counterexamples", [instances], budget),
            _lane("small multipliers", _linear_attempts(system, options), budget, 0.1),
            _lane("exact route", [exact], budget, 2),
        ]
    warm_up()
    return first_result(lanes, budget)


def _linear_attempts(system: System, options: Options) -> Iterator[Attempt]:
    few = partial(_attempt, relaxing.by_few_multipliers, system, Farkas(), options)
    if relaxing.is_bilinear(system):
        yield few(0.2)
        yield few(0.3, box=Box(1))
        yield few(0.5, weights=relaxing.MORE_WEIGHTS)
        yield _attempt(relaxing.by_alternation, system, Farkas(), options, 0.5)


def _integer_attempts(system: System, options: Options) -> Iterator[Attempt]:
    relaxation = Farkas() if system.degree <= 1 else Handelman(options.degree or system.degree)
    few = partial(_attempt, relaxing.by_few_multipliers, system, relaxation, options)
    yield few(0.3, box=Box(1))
    yield few(0.4, box=Box(2), weights=relaxing.MORE_WEIGHTS[:4])
    yield few(0.5, box=Box(5))
    yield few(0.5)
    if system.degree > 1:
        yield from _polynomial_attempts(system, options)


def _boxed_searches(system: System, search: InstanceSearch) -> Iterator[Attempt]:
    """A box holds finitely many candidates, so a search in it ends."""
    reach = largest_constant(system) + 3
    for box in dict.fromkeys([Box(1, 3), Box(1, max(12, reach)), Box(2, 4), Box(4, 4 * reach)]):
        yield Attempt(f"counterexamples, {box}", partial(search.run, box=box), 0.25)


def _polynomial_attempts(system: System, options: Options) -> Iterator[Attempt]:
    degree = options.degree or system.degree
    even = degree + degree % 2
    if (simpler := with_linear_templates(system)) is not system and simpler.degree <= 1:
        yield _only_sat(_attempt(relaxing.by_few_multipliers, simpler, Farkas(), options, 0.1))
    if (simpler := with_linear_templates(system, conclusions=False)) is not system:
        yield _only_sat(_attempt(relaxing.by_few_multipliers, simpler, Handelman(degree), options, 0.2))
    rising = [Handelman(degree), Putinar(even)]
    if not options.degree:
        rising += [Handelman(degree + 1), Putinar(even + 2), Handelman(degree + 2), Putinar(even + 4)]
    for relaxation in rising:
        if not relaxation.semidefinite and not relaxing.is_convex(system):
            yield _attempt(relaxing.by_program, system, relaxation, options, 0.3)
        yield from _cheap_attempts(system, relaxation, options)


def _only_sat(attempt: Attempt) -> Attempt:
    """For an attempt on a restriction of the system, whose having no solution proves nothing."""

    def run(budget: Budget) -> Finding:
        if (finding := attempt.run(budget)).candidate is None:
            raise GaveUp("linear templates hold no solution")
        return finding

    return attempt._replace(run=run)
