"""Clarabel as the floating-point solver of semidefinite programs."""

from __future__ import annotations

import math

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from positivstellensatz.lp.rational import UNBOUNDED
from positivstellensatz.program import Program, to_floats
from qe_encodings.budget import Budget
from qe_encodings.errors import GaveUp, OutOfTime

Vector = NDArray[np.float64]


def approximate(program: Program, budget: Budget) -> tuple[Vector, Vector] | None:
    """A nearly feasible point and each column's unit, or `None` if the program looks infeasible.

    With no objective an interior-point method ends in the relative interior, where rounding is safest.
    """
    budget.check()
    floats = to_floats(program)
    if not np.isfinite([*floats.entries, *floats.targets, *floats.costs]).all():
        raise GaveUp("the coefficients are too large for the SDP solver")
    height, width = len(program.rows), program.width
    columns, weights = list(program.nonnegative), [-1.0] * len(program.nonnegative)
    for block in program.blocks:
        # Clarabel takes a matrix as its upper triangle, with sqrt(2) times each entry off the diagonal.
        columns += range(block.start, block.column(block.size - 1, block.size - 1) + 1)
        weights += [-1.0 if i == j else -math.sqrt(2) for i, j in block.entries()]
    starts = floats.starts + list(range(floats.starts[-1] + 1, floats.starts[-1] + 1 + len(columns)))
    shape = height + len(columns), width
    matrix = sparse.csr_matrix(
        (floats.entries + weights, floats.columns + columns, starts), shape=shape
    ).tocsc()
    cones = [clarabel.ZeroConeT(height), clarabel.NonnegativeConeT(len(program.nonnegative))]
    cones += [clarabel.PSDTriangleConeT(block.size) for block in program.blocks]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = 100
    settings.time_limit = budget.remaining
    settings.chordal_decomposition_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-9
    targets = np.array(floats.targets + [0.0] * len(columns))
    try:
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((width, width)), np.array(floats.costs), matrix, targets, cones, settings
        ).solve()
    except BaseException as error:
        # A panic in Rust arrives as an exception outside Python's usual hierarchy.
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise GaveUp(f"the SDP solver failed: {error}") from None
    status = str(solution.status)
    if status in ("PrimalInfeasible", "AlmostPrimalInfeasible"):
        return None
    if status in ("DualInfeasible", "AlmostDualInfeasible"):
        raise GaveUp(UNBOUNDED)
    if status == "MaxTime":
        raise OutOfTime
    point = np.array(solution.x)
    # A solver that stalls on a singular problem has often come near enough for facial reduction.
    if not np.isfinite(point).all() or (
        status not in ("Solved", "AlmostSolved") and not solution.r_prim < 1e-4
    ):
        raise GaveUp(f"the SDP solver failed: {status}")
    units = np.array(floats.units)
    return point * units, units
