"""Counterexample-guided search: instantiate the universals wherever a candidate fails.

An unsatisfiable set of instances proves `unsat`, which no relaxation can.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq

from positivstellensatz.clauses import Clause, System
from positivstellensatz.convex import Candidate
from positivstellensatz.polyhedra import Polyhedron, is_linear
from qe.strategy.findings import Finding
from qe_encodings.algebraic import Algebraic, Real, ends
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp
from qe_encodings.formula import FALSE, Atom, Formula, assign, atom, conj, conjuncts, disj, sign_bit
from qe_encodings.rationals import ONE, ZERO, simplest_between
from qe_encodings.regions import Region
from qe_encodings.solvers.smt import Incremental

Point = dict[str, fmpq]


def by_instances(system: System, budget: Budget) -> Finding:
    search = _Search(system, budget)
    while (values := search.propose()) is not None:
        if not search.refine(values):
            return Finding(Candidate(values), "instances", "z3" if system.degree > 1 else None)
    return Finding(None, "instances", "z3")


def _rational(value: Real) -> fmpq:
    return simplest_between(*ends(value.refined(30))) if isinstance(value, Algebraic) else value


def _holds(atoms: tuple[Atom, ...] | list[Atom], point: Point) -> bool:
    return all(sign_bit(a.poly.evaluate(point)) & a.signs for a in atoms)


class _Search:
    def __init__(self, system: System, budget: Budget) -> None:
        self.system = system
        self.budget = budget
        self.proposer = Incremental(system.integers)
        self.proposer.add(system.constraints)
        self.verifier: Incremental | None = None
        self.seen: set[Formula] = set()
        self.settled: dict[int, tuple[Atom, ...]] = {}
        self.corners: dict[tuple[Atom, ...], list[Point]] = {}
        for clause in system.clauses:
            for point in self._corners(clause):
                self._instantiate(clause, point)

    def propose(self) -> Point | None:
        point = self.proposer.check(self.system.unknowns, self.budget)
        if point is None:
            return None
        if any(isinstance(value, Algebraic) for value in point.values()):
            raise GaveUp("the instances have an irrational solution")
        return {name: _rational(value) for name, value in point.items()}

    def refine(self, values: Point) -> bool:
        """Add instances that the values violate, and say whether there are any."""
        count = len(self.seen)
        undecided = []
        for place, clause in enumerate(self.system.clauses):
            self.budget.check()
            violation = assign(conj(clause.atoms), values)
            atoms = tuple(a for a in conjuncts(violation) if isinstance(a, Atom))
            if violation == FALSE or self.settled.get(place) == atoms:
                continue
            region = Region.everything().assume(atoms)
            polyhedron = Polyhedron(region) if region else None
            if region is None or polyhedron is None or polyhedron.refutation():
                self.settled[place] = atoms
                continue
            guesses = self._guesses(clause, atoms, polyhedron, is_linear(region))
            if (point := next((p for p in guesses if _holds(atoms, p)), None)) is not None:
                self._share(clause, point)
            else:
                undecided.append((place, clause, atoms))
        for place, clause, atoms in undecided:
            if len(self.seen) > count + 8:
                break
            if (point := self._solve(clause, atoms)) is None:
                self.settled[place] = atoms
            else:
                self._share(clause, point)
        if len(self.seen) == count and any(self.settled.get(place) != atoms for place, _, atoms in undecided):
            raise GaveUp("the only counterexamples are irrational")
        return len(self.seen) > count

    def _guesses(
        self, clause: Clause, atoms: tuple[Atom, ...], polyhedron: Polyhedron, linear: bool
    ) -> Iterator[Point]:
        """The worst violation first, since it cuts off most; whole numbers keep the instances small."""
        origin = dict.fromkeys(clause.variables, ZERO)
        inside = origin | polyhedron.point()
        points = [inside]
        if linear and atoms and polyhedron.supremum(atoms[-1].poly):
            points.insert(0, origin | polyhedron.point())
        for point in points:
            yield {name: fmpq((value + ONE / 2).floor()) for name, value in point.items()}
            yield point

    def _solve(self, clause: Clause, atoms: tuple[Atom, ...]) -> Point | None:
        self.verifier = self.verifier or Incremental()
        self.verifier.push()
        self.verifier.add(conj(atoms))
        found = self.verifier.check(sorted(clause.variables), self.budget, "qfnra-nlsat")
        self.verifier.pop()
        if found is None:
            return None
        point = {name: _rational(value) for name, value in found.items()}
        whole = {name: fmpq((value + ONE / 2).floor()) for name, value in point.items()}
        return whole if _holds(atoms, whole) else point

    def _corners(self, clause: Clause) -> list[Point]:
        """Some points of the known premise: one near the origin, and the extremes of each variable."""
        if clause.known not in self.corners:
            region = Region.everything().assume(clause.known)
            points = []
            if region is not None and not (polyhedron := Polyhedron(region)).refutation():
                points.append(polyhedron.point())
            self.corners[clause.known] = points
        return [dict.fromkeys(clause.variables, ZERO) | point for point in self.corners[clause.known]]

    def _share(self, source: Clause, point: Point) -> None:
        """Clauses with one premise tend to fail at the same points."""
        for clause in self.system.clauses:
            if clause is source or (clause.variables <= point.keys() and clause.degree > 1):
                self._instantiate(clause, point)

    def _instantiate(self, clause: Clause, point: Mapping[str, fmpq]) -> None:
        local = {name: point[name] for name in clause.variables}
        if _holds(clause.known, local):
            instance = disj([~atom(a.poly.at(local), a.signs) for a in (*clause.guards, *clause.templated)])
            if instance not in self.seen:
                self.seen.add(instance)
                self.proposer.add(instance)
