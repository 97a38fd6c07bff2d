"""Estimating the largest value of a polynomial on a region, where linear programming cannot give it."""

from __future__ import annotations

import numpy as np

from positivstellensatz.polyhedra import Polyhedron
from qe.synthesis.arrays import Array, Polys
from qe.synthesis.points import points_in
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp
from qe_encodings.formula import EQ, GT
from qe_encodings.polynomial import Poly
from qe_encodings.rationals import to_float
from qe_encodings.regions import Region

_SAMPLES = 1500
_HORIZON = 1e9


class Sampler:
    """Random points of a region, many on its faces, improved by a local search."""

    def __init__(self, region: Region, polyhedron: Polyhedron, names: list[str], budget: Budget) -> None:
        self._rng = np.random.default_rng(0)
        self._names = names
        atoms = region.atoms()
        self._constraints = Polys([a.poly for a in atoms], names)
        self._equations = np.array([a.signs == EQ for a in atoms], dtype=bool)
        # A linear face is sampled as if closed, so that suprema on it come out exactly.
        self._slack = np.array(
            [[1e-9 if a.signs == GT and a.poly.degree > 1 else -1e-12] for a in atoms]
        ).reshape(-1, 1)
        ends = [[polyhedron.supremum(Poly.variable(name) * sign) for name in names] for sign in (-1, 1)]
        low, high = [np.array([[to_float(end.value) if end else np.inf] for end in side]) for side in ends]
        self._low, self._high = -low, high
        self._points = self._inside(self._scattered(np.clip(0.0, self._low, self._high)))
        self.is_thin = False
        """Whether the region may have points that sampling cannot hit."""
        if self._points.shape[1] < 10:
            try:
                seed = next(points_in(region, names, budget.at_most(0.15)), None)
            except GaveUp:
                self.is_thin = not self._points.size and bool(self._equations.any())
                return
            if seed is not None:
                centre = np.array([[to_float(seed[name])] for name in names])
                self._points = np.hstack(
                    [self._points, centre, self._inside(self._scattered(centre, local=True))]
                )

    @property
    def is_empty(self) -> bool:
        return not self._points.size and not self.is_thin

    def _scattered(self, centre: Array, *, local: bool = False) -> Array:
        shape = len(self._names), _SAMPLES
        exponents = self._rng.uniform(-2, 3, _SAMPLES)
        exponents[: _SAMPLES // 5] = self._rng.uniform(3, np.log10(_HORIZON), _SAMPLES // 5)
        spread = centre + self._rng.normal(size=shape) * 10.0**exponents * (self._rng.random(shape) > 0.1)
        with np.errstate(invalid="ignore"):
            within = self._low + (self._high - self._low) * self._rng.uniform(-0.2, 1.2, shape)
        return np.clip(np.where(np.isfinite(within) & (not local), within, spread), self._low, self._high)

    def _inside(self, points: Array) -> Array:
        values = self._constraints(points)
        values[self._equations] = -np.abs(values[self._equations])
        return points[:, (values >= self._slack).all(axis=0)]

    def supremum(self, poly: Poly) -> tuple[float, float] | None:
        """The largest value found and the spread of the values, or `None` if there seems to be no bound."""
        if self.is_thin:
            return None
        evaluate = Polys([poly], self._names)
        points = self._points
        values = evaluate(points)[0]
        spread = float(values.max() - np.median(values))
        for shrink in 0.3 * 0.5 ** np.arange(11):
            best = points[:, np.argsort(values)[-6:]]
            width = np.minimum(np.ptp(self._points, axis=1, keepdims=True), 2 * np.abs(best).max() + 1)
            steps = self._rng.normal(size=(len(self._names), 60 * best.shape[1])) * width * shrink
            points = np.hstack(
                [best, self._inside(np.clip(np.tile(best, 60) + steps, self._low, self._high))]
            )
            values = evaluate(points)[0]
        top = float(values.max())
        runaway = np.abs(points[:, values.argmax()])[np.isinf(self._high - self._low)[:, 0]].max(initial=0)
        if not np.isfinite(top) or (runaway > _HORIZON / 1e3 and top > 1e4):
            return None
        return top, min(spread, abs(top) + 1)
