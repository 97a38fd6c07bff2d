"""Proving a model that has no parameters: an invariant, then supermartingales, ever finer until they fit."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from positivstellensatz.certifier import Certifier
from qe.options import Options
from qe.stochastic.automaton import Automaton
from qe.stochastic.boxes import box_formula
from qe.stochastic.conditions import Support
from qe.stochastic.model import Model
from qe.stochastic.product import Product
from qe.stochastic.proof import Partition, Proof
from qe.synthesis import directions, pieces
from qe.synthesis.attempts import Attempt
from qe.synthesis.certifying import ANYTHING, certified, certifier_for, inductive_part, is_inductive
from qe.synthesis.failures import Unproved, unproved
from qe.synthesis.invariants import find_invariants
from qe.synthesis.points import Point, as_box, finite_values, is_empty, points_where, settled_point
from qe.synthesis.supermartingales import Ranker, Ranking
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp, LimitError, OutOfTime
from qe_encodings.formula import FALSE, LT, TRUE, Atom, Formula, atoms_of, conj, conjuncts
from qe_encodings.lemmas import Gram, Lemma
from qe_encodings.polynomial import Poly
from qe_encodings.solvers.process import progress

_MOST_MODE_VALUES = 40
_LEAST_PATIENCE = 1.0
_WORTH_TIDYING = 0.15
"""The seconds within which a proof is worth finding again with rounder numbers."""


@dataclass(frozen=True)
class Proved:
    """A proof with its lemmas. The invariant is `given` if it is the model's own, `shielded` if within it."""

    proof: Proof
    lemmas: tuple[Lemma, ...]
    method: str
    given: bool = False
    shielded: bool = False


class _Shape(NamedTuple):
    """All that an invariant depends on."""

    automaton: Automaton
    partition: Partition
    forms: tuple[Poly, ...]
    rounded: bool = False


class ClosedLoop:
    """The attempts on one model share what they have worked out."""

    def __init__(
        self,
        model: Model,
        automaton: Automaton,
        options: Options,
        budget: Budget,
        remembering: Callable[[], Automaton] | None = None,
    ) -> None:
        self.model = model
        self.automaton = automaton
        self.remembering = remembering
        """Gives an automaton of the same language whose states remember the last letter."""
        self.options = options
        self.budget = budget
        self.failure = Unproved("no template applies")
        self._supports: dict[object, Support | Unproved] = {}
        self._tried: set[object] = set()

    @cached_property
    def shield(self) -> Formula | None:
        """The model's own invariant, if it is one."""
        given = self.model.invariant
        return (
            given
            if given is not None and is_inductive(self.model, given, self.options, self.budget)
            else None
        )

    @cached_property
    def starts(self) -> list[Point]:
        return points_where(self.model.init, self.model.state, self.model, self.budget) or []

    @cached_property
    def settled(self) -> Point | None:
        return settled_point(self.model, self.starts[0]) if self.starts else None

    def prove(self, attempts: Sequence[Attempt]) -> Proved:
        """Raises the `Unproved` of the attempt that came furthest.

        An attempt that takes much longer than those before it waits until the rest have had their turn.
        """
        if self.options.degree:
            attempts = [attempt._replace(degree=self.options.degree, thorough=True) for attempt in attempts]
        whole_budget, patience, waiting = self.budget, 0.0, list(attempts)
        try:
            while waiting and whole_budget.remaining:
                interrupted: list[Attempt] = []
                for attempt in waiting:
                    started, worked = time.monotonic(), time.process_time()
                    alone = attempt is waiting[-1] and not interrupted
                    self.budget = whole_budget if alone else whole_budget.share(0.6, patience or math.inf)
                    try:
                        if found := self._attempt(attempt):
                            return found
                    except OutOfTime:
                        interrupted.append(attempt)
                    except (GaveUp, LimitError) as error:
                        failure = error if isinstance(error, Unproved) else Unproved(str(error))
                        self.failure = max(failure, self.failure, key=lambda each: each.stage)
                        waited, worked = time.monotonic() - started, time.process_time() - worked
                        crowding = (waited + 0.01) / (worked + 0.01)
                        patience = max(patience, _LEAST_PATIENCE * crowding, 2 * waited)
                waiting, patience = interrupted, 4 * patience
        finally:
            self.budget = whole_budget
        raise Unproved("timeout") if waiting and not self.failure.stage else self.failure

    def _attempt(self, attempt: Attempt) -> Proved | None:
        self.budget.check()
        if attempt.bounds == "shield" and self.shield is None:
            return None
        progress(f"proving: {attempt}")
        automaton = self.remembering() if attempt.cuts == "memory" and self.remembering else self.automaton
        key = _Shape(automaton, self.partition(attempt, automaton), tuple(self.forms(attempt.bounds)))
        if (tried := (key, attempt.degree, attempt.thorough, attempt.cuts == "basin")) in self._tried:
            return None
        self._tried.add(tried)
        started = time.process_time()
        try:
            proved = self._proved_on(key, attempt)
        except OutOfTime:
            self._tried.remove(tried)
            raise
        if _has_long_numbers(proved.proof) and time.process_time() - started < _WORTH_TIDYING:
            with suppress(GaveUp):
                return self._proved_on(key._replace(rounded=True), attempt)
        return proved

    def _proved_on(self, key: _Shape, attempt: Attempt) -> Proved:
        support = self._support(key)
        certifier = certifier_for(self.options, self.budget)
        rankings = self._rankings(support, attempt)
        try:
            return self._proved(support, rankings, attempt, certifier)
        except Unproved as failure:
            # A bound that was estimated by sampling may be wrong, and the proof may not need it.
            if failure.stage or (weaker := inductive_part(support, certifier)) is support:
                self._supports[key] = failure
                raise
        self._supports[key] = weaker
        return self._proved(weaker, self._rankings(weaker, attempt), attempt, certifier)

    def _rankings(self, support: Support, attempt: Attempt) -> list[Ranking]:
        return [
            Ranker(support, pair, attempt, self.options, self.budget).rank()
            for pair in range(support.product.automaton.pairs)
        ]

    def _proved(
        self, support: Support, rankings: Sequence[Ranking], attempt: Attempt, certifier: Certifier
    ) -> Proved:
        rule = self.options.rule
        if rule == "auto":
            rule = "lexicographic" if any(len(ranking.levels) > 1 for ranking in rankings) else "generalised"
        increase = Poly.constant(max([ranking.increase for ranking in rankings], default=0))
        product, levels = support.product, [ranking.levels for ranking in rankings]
        proof = Proof(product.automaton, product.partition, support.invariants, levels, rule, increase)
        for ranking in rankings:
            for lemma in ranking.lemmas:
                certifier.book.add(lemma)
        lemmas = certified(self.model, proof, certifier)
        given, shielded = attempt.bounds == "shield", self.shield is not None
        return Proved(proof, lemmas, _method_of(lemmas, rankings), given, shielded)

    def forms(self, bounds: str) -> list[Poly]:
        if bounds == "shield":
            return []
        if bounds == "polyhedra":
            return directions.polyhedra(self.model)
        forms = directions.intervals(self.model)
        if bounds in ("ellipsoids", "ovals", "intersections") and self.settled is not None:
            from qe.synthesis.ellipsoids import lyapunov_forms

            ellipsoids = lyapunov_forms(self.model, self.settled, 1 if bounds == "ovals" else 1 / 8)
            if bounds == "intersections":
                return list(dict.fromkeys([*forms, *ellipsoids]))
            covered = frozenset().union(*[form.variables for form in ellipsoids])
            forms = [form for form in forms if form.degree == 1 or not form.variables <= covered] + ellipsoids
        return forms if bounds == "intervals" else directions.level_sets(forms)

    def partition(self, attempt: Attempt, automaton: Automaton) -> Partition:
        """Most kinds of cut add to those before: modes and residues, labels, guards, then one more."""
        model = self.model
        if attempt.cuts in ("none", "memory"):
            return pieces.whole(model, automaton)
        if attempt.cuts == "basin":
            core = conj(self.core(attempt.bounds))
            return pieces.around(model, automaton, core, () if core in (TRUE, FALSE) else self.troubled)
        if attempt.cuts == "values":
            return pieces.refined(
                model, automaton, self._values(pieces.MOST_CELLS), self.troubled, self.budget
            )
        tests = list(self.modes)
        if attempt.cuts == "core":
            tests += self.core(attempt.bounds)
        elif attempt.cuts != "modes":
            tests += model.labels.values()
        if attempt.cuts not in ("modes", "labels"):
            tests += pieces.guards(model)
        if attempt.cuts == "signs":
            tests += pieces.signs_of_variables(model)
        if attempt.cuts == "preimages":
            tests += pieces.preimages(model, tests[len(self.modes) :], attempt.depth)
        return pieces.refined(model, automaton, tests, self.troubled, self.budget, attempt.slices)

    @cached_property
    def troubled(self) -> Mapping[int, Formula]:
        """The coarse invariant of each automaton state from which something can still go wrong."""
        automaton = self.automaton
        coarse = self._coarse(self.model, automaton, "intervals")
        urgent = {
            state
            for state, edges in enumerate(automaton.edges)
            if coarse[state] != FALSE and any(edge.in_a - edge.in_b for edge in edges)
        }
        if not urgent or self.failure.stage > 2:
            return coarse
        return {q: coarse[q] for q in coarse if automaton.reachable[q] & urgent and q not in automaton.doomed}

    @cached_property
    def modes(self) -> list[Formula]:
        return self._values(_MOST_MODE_VALUES) + pieces.residues(self.model)

    def _values(self, most: int) -> list[Formula]:
        """Tests that tell apart the values of each variable that seems to have no more than these."""
        values = finite_values(self.model, self.starts, most)
        names = sorted(values, key=lambda name: len(values[name]))
        return [test for name in names for test in pieces.between(name, values[name])]

    def core(self, bounds: str) -> list[Formula]:
        """The faces of a set that the model settles in and then never leaves."""
        if self.settled is None:
            return []
        model = replace(self.model, init=box_formula(as_box(self.settled)))
        sides = conjuncts(self._coarse(model, ANYTHING, bounds)[0])
        curved = [
            side
            for side in sides
            if isinstance(side, Atom) and side.poly.degree > 1 and side.bound.signs & LT
        ]
        return [conj(curved or sides)]

    def _invariants(self, model: Model, shape: _Shape) -> dict[int, Formula]:
        product = Product(model, shape.automaton, shape.partition, is_empty)
        return find_invariants(product, shape.forms, self.budget, self.shield or TRUE, rounded=shape.rounded)

    def _coarse(self, model: Model, automaton: Automaton, bounds: str) -> dict[int, Formula]:
        return self._invariants(
            model, _Shape(automaton, pieces.whole(model, automaton), (*self.forms(bounds),))
        )

    def _support(self, key: _Shape) -> Support:
        automaton, partition, *_ = key
        if key not in self._supports:
            invariants = self._invariants(self.model, key)
            safe = {
                n: FALSE if partition.cells[n].state in automaton.doomed else f for n, f in invariants.items()
            }
            support = Support(Product(self.model, automaton, partition, is_empty), safe)
            self._supports[key] = support
            if safe != invariants:
                exits = [
                    (cell, t.region) for cell, t in support.transitions if t.edge.target in automaton.doomed
                ]
                cell, region = exits[0] if exits else (0, support.product.space)
                self._supports[key] = unproved(
                    "safety", partition.cells[cell].state, region, self.model.state, self.budget
                )
        known = self._supports[key]
        if isinstance(known, Unproved):
            raise known
        return known


def _has_long_numbers(proof: Proof) -> bool:
    sides = [side for invariant in proof.invariants.values() for side in atoms_of(invariant)]
    return any(side.bound.threshold.q > 20 and 100 % side.bound.threshold.q for side in sides)


def _method_of(lemmas: Sequence[Lemma], rankings: Sequence[Ranking]) -> str:
    """The strongest relaxation that a proof uses."""
    used = {method for ranking in rankings for method in ranking.methods}
    terms = [term for lemma in lemmas for term in lemma.terms]
    if "putinar" in used or any(isinstance(term.multiplier, Gram) for term in terms):
        return "putinar"
    return "handelman" if "handelman" in used or any(len(term.factors) > 1 for term in terms) else "farkas"
