"""Families that grow in one direction. Each size has a true problem and a false twin, by construction."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from elimination_families import dot, names, numbers, variables, within
from flint import fmpq

from qe_encodings import Formula, Poly, compare, conj, exists, forall, implies


def in_unit_box(x: Sequence[Poly]) -> Formula:
    return conj(compare(p, ">=") & compare(p, "<=", 1) for p in x)


def lower_bound(x: Sequence[Poly], poly: Poly, slack: fmpq, true: bool) -> Formula:
    """Some c up to the slack, or to minus the slack, lifts a polynomial whose least value on the box is 0."""
    c = Poly.variable("c")
    lifted = forall(names(x), implies(in_unit_box(x), compare(poly + c, ">=")))
    return compare(c, "<=", slack if true else -slack) & lifted


def linear_chain(size: int, true: bool) -> Formula:
    """Steps of at most 1 from 0 reach at most i after i steps, so the sum is at most n(n + 1)/2."""
    x, c = variables("x", size), Poly.variable("c")
    steps = within([after - before for before, after in pairwise([Poly.constant(0), *x])], 1)
    bounded = forall(names(x), implies(steps, compare(Poly.sum(x), "<=", c)))
    return compare(c, "<=", size * (size + 1) // 2 - (not true)) & bounded


def dense_quadratic(size: int, true: bool) -> Formula:
    """A square and products that are nonnegative on the box, all zero at the origin."""
    rng, x = random.Random(size), variables("x", size)
    products = Poly.sum(p * rng.choice([q, 1 - q]) * rng.randint(1, 5) for p, q in combinations(x, 2))
    return lower_bound(x, products + (dot(numbers(rng, size), x) / (3 * size)) ** 2, fmpq(1), true)


def high_degree(size: int, true: bool) -> Formula:
    """Random products of the square's sides, all zero at the origin."""
    rng, (x, y) = random.Random(size), variables("x", 2)
    terms = [
        Poly.product([rng.choice([x, y]), *rng.choices([x, 1 - x, y, 1 - y], k=size - 1)]) * rng.randint(1, 9)
        for _ in range(3 * size)
    ]
    return lower_bound([x, y], Poly.sum(terms), fmpq(1, 10), true)


def rising_coefficients(size: int, true: bool) -> Formula:
    """At x = 1 each implication asks for one more than the last coefficient, and that is enough."""
    a, x = variables("a", size), Poly.variable("x")
    steps = [
        forall(["x"], implies(in_unit_box([x]), compare(after, ">=", before * x * (2 - x) + x)))
        for before, after in pairwise(a)
    ]
    return conj([compare(a[0], ">=", 1), *steps, compare(a[-1], "<=", size + (1 if true else -1))])


def invariant_box(size: int, true: bool) -> Formula:
    """The half-widths of a box that x_i' = (x_i + x_(i+1))/4 + 1 keeps. Their sum is at least 2n."""
    b, (x, y) = variables("b", size), variables("x", 2)
    kept = [
        forall(
            names([x, y]), implies(within([x], own) & within([y], next_), compare((x + y) / 4 + 1, "<=", own))
        )
        for own, next_ in pairwise([*b, b[0]])
    ]
    total = compare(Poly.sum(b), "<=", 2 * size + (1 if true else -1))
    return conj([*[compare(width, ">=") for width in b], *kept, total])


def iterated(step: Callable[[Poly, Poly], Formula], level: int, x: Poly, y: Poly) -> Formula:
    """Davenport and Heintz's construction: y is the 2^level-th iterate at x, with one copy of the step."""
    if not level:
        return step(x, y)
    z, u, v = (Poly.variable(f"{stem}{level}") for stem in "zuv")
    halves = (compare(u, "==", x) & compare(v, "==", z)) | (compare(u, "==", z) & compare(v, "==", y))
    return exists(names([z]), forall(names([u, v]), implies(halves, iterated(step, level - 1, u, v))))


def iterated_square(blocks: int, true: bool) -> Formula:
    """x^(2^(2^k)) = 2 has a root above 1, and none from 0 to 1."""
    x = Poly.variable("x")
    power = iterated(lambda u, v: compare(v, "==", u * u), blocks // 2, x, Poly.constant(2))
    return power & (compare(x, ">", 1) if true else in_unit_box([x]))


def iterated_tent(blocks: int, true: bool) -> Formula:
    """The least x that the tent map takes to 1 in m steps is 2^-m."""

    def tent(u: Poly, v: Poly) -> Formula:
        rising = compare(u * 2, "<=", 1)
        return (rising & compare(v, "==", u * 2)) | (~rising & compare(v, "==", 2 - u * 2))

    x, level = Poly.variable("x"), blocks // 2
    return iterated(tent, level, x, Poly.constant(1)) & compare(x * 2**2**level, "<=" if true else "<", 1)


class Family(NamedTuple):
    name: str
    grows: str
    make: Callable[[int, bool], Formula]
    quick: tuple[int, ...]
    full: tuple[int, ...]


_DOUBLING = tuple(2**power for power in range(1, 12))
FAMILIES = (
    Family("linear chain", "variables", linear_chain, (4, 16, 32, 64, 256), _DOUBLING[:10]),
    Family(
        "dense quadratic",
        "variables",
        dense_quadratic,
        (2, 4, 8, 16, 32),
        (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64),
    ),
    Family("bivariate", "degree", high_degree, (2, 4, 6, 8, 16, 32), (2, 4, 6, 8, 12, 16, 20, 24, 32, 40)),
    Family("rising coefficients", "unknowns", rising_coefficients, (4, 16, 64, 256), _DOUBLING),
    Family("invariant box", "unknowns", invariant_box, (2, 4, 8, 32, 128), _DOUBLING[:9]),
    Family(
        "Davenport-Heintz, square",
        "quantifier blocks",
        iterated_square,
        (2, 4, 6, 8, 12),
        tuple(range(2, 21, 2)),
    ),
    Family(
        "Davenport-Heintz, tent", "quantifier blocks", iterated_tent, (2, 4, 6, 8, 12), tuple(range(2, 21, 2))
    ),
)
