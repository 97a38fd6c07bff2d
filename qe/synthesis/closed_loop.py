"""Proving a model that has no parameters: an invariant, then supermartingales, ever finer until they fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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
from qe_encodings.errors import GaveUp, LimitError
from qe_encodings.formula import FALSE, LT, TRUE, Atom, Formula, conj, conjuncts
from qe_encodings.lemmas import Gram, Lemma
from qe_encodings.polynomial import Poly
from qe_encodings.solvers.process import progress

_MOST_MODE_VALUES = 40


@dataclass(frozen=True)
class Proved:
    """A proof with all its lemmas. The invariant is `shielded` if within the model's own, `given` if that alone."""

    proof: Proof
    lemmas: tuple[Lemma, ...]
    method: str
    given: bool = False
    shielded: bool = False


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
        """Raises the `Unproved` of the attempt that came furthest."""
        if self.options.degree:
            attempts = [attempt._replace(degree=self.options.degree, thorough=True) for attempt in attempts]
        whole_budget = self.budget
        for place, attempt in enumerate(attempts):
            if not whole_budget.remaining:
                break
            self.budget = whole_budget.share(1 if place == len(attempts) - 1 else 0.6)
            try:
                if found := self._attempt(attempt):
                    return found
            except Unproved as failure:
                self.failure = max(failure, self.failure, key=lambda each: each.stage)
            except (GaveUp, LimitError) as error:
                if not self.failure.stage:
                    self.failure = Unproved(str(error))
            finally:
                self.budget = whole_budget
        raise self.failure

    def _attempt(self, attempt: Attempt) -> Proved | None:
        if attempt.bounds == "shield" and self.shield is None:
            return None
        progress(f"proving: {attempt}")
        automaton = self.remembering() if attempt.cuts == "memory" and self.remembering else self.automaton
        key = automaton, self.partition(attempt, automaton), tuple(self.forms(attempt.bounds))
        if (key, attempt.degree, attempt.thorough) in self._tried:
            return None
        self._tried.add((key, attempt.degree, attempt.thorough))
        support = self._support(*key)
        certifier = certifier_for(self.options, self.budget)
        rankings = self._rankings(support, attempt)
        try:
            return self._proved(support, rankings, attempt, certifier)
        except Unproved as failure:
            self._supports[key] = failure
            # A bound that was estimated by sampling may be wrong, and the proof may not need it.
            if failure.stage or (weaker := inductive_part(support, certifier)) is support:
                raise
        self._supports[key] = weaker
        return self._proved(weaker, self._rankings(weaker, attempt), attempt, certifier)

    def _rankings(self, support: Support, attempt: Attempt) -> list[Ranking]:
        return [
            Ranker(support, pair, attempt.degree, self.options, self.budget, thorough=attempt.thorough).rank()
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
        if bounds == "ellipsoids" and self.settled is not None:
            from qe.synthesis.ellipsoids import lyapunov_forms

            forms += [form for form in lyapunov_forms(self.model, self.settled) if form not in forms]
        return forms if bounds == "intervals" else directions.level_sets(forms)

    def partition(self, attempt: Attempt, automaton: Automaton) -> Partition:
        """Each kind of cut adds to the one before: modes and residues, labels, guards, then one of the rest."""
        model = self.model
        if attempt.cuts in ("none", "memory"):
            return pieces.whole(model, automaton)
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
        coarse = self._invariants(
            self.model, automaton, pieces.whole(self.model, automaton), self.forms("intervals")
        )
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
        values = finite_values(self.model, self.starts, _MOST_MODE_VALUES)
        tests = [
            test
            for name in sorted(values, key=lambda v: len(values[v]))
            for test in pieces.between(name, values[name])
        ]
        return tests + pieces.residues(self.model)

    def core(self, bounds: str) -> list[Formula]:
        """The faces of a set that the model settles in and then never leaves."""
        if self.settled is None:
            return []
        model = replace(self.model, init=box_formula(as_box(self.settled)))
        sides = conjuncts(
            self._invariants(model, ANYTHING, pieces.whole(model, ANYTHING), self.forms(bounds))[0]
        )
        curved = [
            side
            for side in sides
            if isinstance(side, Atom) and side.poly.degree > 1 and side.bound.signs & LT
        ]
        return [conj(curved or sides)]

    def _invariants(
        self, model: Model, automaton: Automaton, partition: Partition, forms: Sequence[Poly]
    ) -> dict[int, Formula]:
        product = Product(model, automaton, partition, is_empty)
        return find_invariants(product, forms, self.budget, self.shield or TRUE)

    def _support(self, automaton: Automaton, partition: Partition, forms: tuple[Poly, ...]) -> Support:
        key = automaton, partition, forms
        if key not in self._supports:
            invariants = self._invariants(self.model, automaton, partition, forms)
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


def _method_of(lemmas: Sequence[Lemma], rankings: Sequence[Ranking]) -> str:
    """The strongest relaxation that a proof uses."""
    used = {method for ranking in rankings for method in ranking.methods}
    terms = [term for lemma in lemmas for term in lemma.terms]
    if "putinar" in used or any(isinstance(term.multiplier, Gram) for term in terms):
        return "putinar"
    return "handelman" if "handelman" in used or any(len(term.factors) > 1 for term in terms) else "farkas"
