"""Subsets of the real line: the shortest description that we can find of a formula in one variable."""

from __future__ import annotations

from collections.abc import Sequence

from qe.exact.covering import mask, shortest_cover
from qe.exact.facts import normal_atom
from qe_encodings.algebraic import Algebraic, Real, holds_at, line_samples, root_between, sign_at
from qe_encodings.factoring import irreducibles
from qe_encodings.formula import EQ, GE, GT, LE, LT, NE, Formula, atoms_of, truth
from qe_encodings.polynomial import Poly


def minimal_polynomial(number: Real, name: str) -> Poly:
    if isinstance(number, Algebraic):
        return number.polynomial(name)
    return Poly.variable(name) * int(number.q) - int(number.p)


def on_line(formula: Formula) -> Formula:
    """A quantifier-free formula in one variable, rewritten over the ends of its solution set alone."""
    (name,) = formula.variables
    samples = line_samples(irreducibles(atom.poly for atom in atoms_of(formula)))
    return describe(name, samples, [holds_at(formula, {name: sample}) for sample in samples])


def describe(name: str, samples: Sequence[Real], truths: Sequence[bool]) -> Formula:
    """A formula with the given truth on each cell of the line. The samples are as `line_samples` gives."""
    changes = [k for k in range(1, len(samples), 2) if len(set(truths[k - 1 : k + 2])) > 1]
    if not changes:
        return truth(truths[0])
    borders = list(dict.fromkeys(minimal_polynomial(samples[k], name) for k in changes))
    cuts = []
    if any(poly.degree > 1 for poly in borders):
        # The roots of one polynomial are told apart by rationals between them.
        cuts = [minimal_polynomial(point, name) for point in line_samples(borders)[2:-1:2]]
    points = line_samples(borders + cuts)
    values = [truths[0]]
    for point in points[1::2]:
        if changes and _same(point, samples[changes[0]]):
            place = changes.pop(0)
            values += truths[place : place + 2]
        else:
            values += [values[-1]] * 2
    literals = {}
    for poly in sorted(cuts, key=lambda p: -p.height()) + sorted(borders, key=lambda p: -p.degree):
        signs = [sign_at(poly, {name: point}) for point in points]
        for relation in (EQ, NE, LT, GT, LE, GE):
            literals[normal_atom(poly, relation)] = mask(bool(sign & relation) for sign in signs)
    return shortest_cover(literals, mask(values), mask(not value for value in values))


def _same(left: Real, right: Real) -> bool:
    if isinstance(left, Algebraic) and isinstance(right, Algebraic):
        return left.coefficients == right.coefficients and root_between(left, right.low, right.high)
    return type(left) is type(right) and left == right
