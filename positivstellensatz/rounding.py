"""From a floating-point solution of a semidefinite program to an exact one."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from flint import fmpq

from positivstellensatz.faces import evident_face, likely_faces, restrict
from positivstellensatz.linear_systems import Factorisation
from positivstellensatz.program import Program
from positivstellensatz.sdp import Vector, approximate
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp, OutOfTime
from qe_encodings.matrices import is_positive_semidefinite
from qe_encodings.rationals import ONE, ZERO, from_float, roundest_between, simplest_near, to_float

_MOST_SOLVES = 10


def solve_sdp(program: Program, budget: Budget) -> list[fmpq] | None:
    """An exactly feasible point, close to optimal. `None` if the program looks infeasible."""
    if not program.objective:
        return _Search(budget).interior_point(program)
    restriction = restrict(program, evident_face(program))
    program = restriction.program
    found = approximate(program, budget)
    if found is None:
        return None
    optimum = sum(to_float(cost) * float(found[0][column]) for column, cost in program.objective.items())
    # The optimum lies on the boundary and may be irrational. Try it if it looks simple, then back off.
    scale = max(1.0, abs(optimum))
    guess = simplest_near(optimum, 1e-6 * scale)
    levels = [guess] if guess.q <= 300 else []
    for gap in (1e-6 * scale, 1e-4 * scale, 1e-2 * scale):
        levels.append(roundest_between(from_float(optimum + gap / 2), from_float(optimum + gap)))
    for level in levels:
        capped = program.copy()
        capped.objective = {}
        capped.equate(
            dict(program.objective) if level is guess else {**program.objective, capped.scalar(): ONE}, level
        )
        if values := _Search(budget).attempt(capped):
            return restriction.lift(values)
    raise GaveUp("no solution near the SDP solver's optimum could be made exact")


class _Search:
    """Solve and round. Where that fails, guess the face that the solution lies on and start again."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.solves = 0

    def interior_point(self, program: Program) -> list[fmpq] | None:
        if face := evident_face(program):
            restriction = restrict(program, face)
            values = self.interior_point(restriction.program)
            return None if values is None else restriction.lift(values)
        equations = Factorisation(program.rows, set(program.free))
        if equations.solve(program.targets) is None:
            return None
        if not program.width:
            return []
        self.solves += 1
        found = approximate(program, self.budget)
        if found is None:
            return None
        if values := _rounded(program, equations, *found):
            return values
        for face in likely_faces(program, *found):
            if self.solves < _MOST_SOLVES:
                restriction = restrict(program, face)
                if (values := self.attempt(restriction.program)) is not None:
                    return restriction.lift(values)
        raise GaveUp("the SDP solver's solution is too inaccurate to be made exact")

    def attempt(self, program: Program) -> list[fmpq] | None:
        with suppress(GaveUp):
            return self.interior_point(program)
        if not self.budget.remaining:
            raise OutOfTime
        return None


def _rounded(program: Program, equations: Factorisation, point: Vector, units: Vector) -> list[fmpq] | None:
    """Round ever more finely, project onto the equations, and test the cone exactly."""
    spectra = [np.linalg.eigvalsh(np.array(block.matrix(point.tolist()))) for block in program.blocks]
    room = min([*(point / units)[program.nonnegative], *[values[0] for values in spectra]], default=1.0)
    first = min(max(0, math.floor(-math.log10(max(room, 1e-12)))), 9)
    shifts = [-math.floor(math.log10(unit)) for unit in units]
    for digits in (first, first + 1, first + 2, first + 4, first + 7):
        steps = {shift: fmpq(10) ** -(digits + shift) for shift in set(shifts)}
        values = [
            round(float(x) * 10.0 ** (digits + s)) * steps[s] for x, s in zip(point, shifts, strict=True)
        ]
        correction = equations.solve(program.residuals(values)) or {}
        values = [value + correction.get(column, ZERO) for column, value in enumerate(values)]
        if _in_cone(program, values):
            return values
    return None


def _in_cone(program: Program, values: list[fmpq]) -> bool:
    if any(values[column] < 0 for column in program.nonnegative):
        return False
    floats = [to_float(value) for value in values]
    for block in program.blocks:
        spectrum = np.linalg.eigvalsh(np.array(block.matrix(floats)))
        if spectrum[0] < -1e-13 * abs(spectrum[-1]):
            return False
    return all(is_positive_semidefinite(block.matrix(values)) for block in program.blocks)
