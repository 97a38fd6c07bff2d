"""Elimination down to one free variable: projection finds the cells, and an SMT solver their truth."""

from __future__ import annotations

from collections.abc import Callable

from qe.exact.line import describe
from qe.exact.ordering import by_projection
from qe.exact.projection import Projector
from qe_encodings.algebraic import Algebraic, Real, line_samples
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp
from qe_encodings.formula import Formula, assign, atoms_of, truth
from qe_encodings.polynomial import Poly
from qe_encodings.prenex import prenex

Oracle = Callable[[Formula], bool]
"""Whether some values of the free variables make a formula true."""


def critical_polynomials(formula: Formula, budget: Budget) -> list[Poly]:
    """Polynomials in the one free variable, between whose roots the formula's truth is constant."""
    form = prenex(formula)
    order = by_projection(form)
    rank = {name: place for place, name in enumerate(order)}
    projector = Projector(order)
    basis = projector.basis(atom.poly for atom in atoms_of(form.matrix))
    for _, block in reversed(form.blocks):
        for name in sorted(block, key=rank.__getitem__, reverse=True):
            budget.check()
            basis = projector.project(basis, name)
    return [projector.ring.to_poly(poly) for poly in basis.values()]


def by_cells(formula: Formula, is_satisfiable: Oracle, budget: Budget) -> Formula:
    if not formula.variables:
        return truth(is_satisfiable(formula))
    if len(formula.variables) > 1:
        raise GaveUp("a part with several free variables and a degree above 2 is left, which needs qepcad")
    (name,) = formula.variables
    samples = line_samples(critical_polynomials(formula, budget))

    def holds(point: Real) -> bool:
        if isinstance(point, Algebraic):
            return is_satisfiable(point.definition(name) & formula)
        return is_satisfiable(assign(formula, {name: point}))

    return describe(name, samples, [holds(sample) for sample in samples])
