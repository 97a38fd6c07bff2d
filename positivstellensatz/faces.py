"""Facial reduction: restricting a program to a face of its cone, where it may have an interior point."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq
from scipy.linalg import qr

from positivstellensatz.program import Block, Program, dot
from positivstellensatz.sdp import Vector
from positivstellensatz.simplex import Row, add_multiple
from qe_encodings.rationals import ONE, simplest_near

Kernel = dict[int, Row]
"""Vectors that a block annihilates, in reduced echelon form: each pivot with its entries off the pivots."""


@dataclass(frozen=True)
class Face:
    zeros: frozenset[int]
    kernels: Mapping[Block, Kernel]

    def __bool__(self) -> bool:
        return bool(self.zeros or self.kernels)


@dataclass(frozen=True)
class Restriction:
    program: Program
    images: list[Row]
    """Each column of the original program as a combination of this one's."""

    def lift(self, values: Sequence[fmpq]) -> list[fmpq]:
        return [dot(image, values) for image in self.images]


def restrict(program: Program, face: Face) -> Restriction:
    """Write each block as W Y W', where the columns of W span the complement of its kernel."""
    smaller = Program()
    images: list[Row] = [{} for _ in range(program.width)]
    for column in program.free:
        images[column] = {smaller.scalar(free=True): ONE}
    for column in program.nonnegative:
        if column not in face.zeros:
            images[column] = {smaller.scalar(): ONE}
    for block in program.blocks:
        kernel = face.kernels.get(block, {})
        kept = {index: place for place, index in enumerate(i for i in range(block.size) if i not in kernel)}
        if not kept:
            continue
        inner = smaller.block(len(kept))
        span = [
            {kept[j]: -c for j, c in kernel[i].items()} if i in kernel else {kept[i]: ONE}
            for i in range(block.size)
        ]
        for i, j in block.entries():
            for a, weight in span[i].items():
                add_multiple(
                    images[block.column(i, j)], weight, {inner.column(a, b): c for b, c in span[j].items()}
                )

    def image(row: Row) -> Row:
        result: Row = {}
        for column, weight in row.items():
            add_multiple(result, weight, images[column])
        return result

    for row, target in zip(program.rows, program.targets, strict=True):
        smaller.equate(image(row), target)
    smaller.objective = image(program.objective)
    return Restriction(smaller, images)


def evident_face(program: Program) -> Face:
    """What the equations force to zero: nonnegative entries that sum to zero, and their rows of a block."""
    diagonal = {block.column(i, i): (block, i) for block in program.blocks for i in range(block.size)}
    signed = diagonal.keys() | program.nonnegative
    homogeneous = [row for row, target in zip(program.rows, program.targets, strict=True) if not target]
    zeros: set[int] = set()
    dead: set[int] = set()
    kernels: dict[Block, Kernel] = {}
    count = -1
    while count < len(dead):
        count = len(dead)
        for row in homogeneous:
            live = [column for column in row if column not in dead]
            if len(live) == 1 or (
                signed.issuperset(live) and len({row[column].p > 0 for column in live}) == 1
            ):
                dead.update(live)
                for column in signed.intersection(live):
                    if column in diagonal:
                        block, index = diagonal[column]
                        kernels.setdefault(block, {})[index] = {}
                        dead.update(block.column(index, j) for j in range(block.size))
                    else:
                        zeros.add(column)
    return Face(frozenset(zeros), kernels)


def likely_faces(program: Program, point: Vector, units: Vector) -> Iterator[Face]:
    """Faces that a solution seems to lie on, the surest first."""
    spectra = [np.linalg.eigh(np.array(block.matrix(point.tolist()))) for block in program.blocks]
    scalars = point[program.nonnegative] / units[program.nonnegative]
    sizes = np.concatenate([scalars, *[values for values, _ in spectra]])
    noise = max(1e-10 * max(1.0, sizes.max(initial=0)), -sizes.min(initial=0))
    seen = []
    for floor, tolerance in (
        (30 * noise, 1e-5),
        (30 * noise, 2e-3),
        (3e3 * noise, 2e-3),
        (3e5 * noise, 2e-2),
    ):
        kernels = {
            block: _rational_kernel(vectors[:, values < floor], tolerance)
            for block, (values, vectors) in zip(program.blocks, spectra, strict=True)
            if values[0] < floor
        }
        zeros = frozenset(j for j, value in zip(program.nonnegative, scalars, strict=True) if value < floor)
        face = Face(zeros, kernels)
        simple = all(
            int(c.q) <= 0.3 * tolerance**-0.5 + 10
            for k in kernels.values()
            for r in k.values()
            for c in r.values()
        )
        if face and face not in seen and (simple or tolerance > 1e-4):
            seen.append(face)
            yield face


def _rational_kernel(vectors: Vector, tolerance: float) -> Kernel:
    """The echelon form of a rational subspace is rational, though an orthonormal basis of it is not."""
    pivots = [int(j) for j in qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]]
    echelon = np.linalg.solve(vectors.T[:, pivots], vectors.T)
    return {
        pivot: {
            j: simplest_near(float(x), tolerance)
            for j, x in enumerate(row)
            if abs(x) > tolerance and j not in pivots
        }
        for pivot, row in zip(pivots, echelon, strict=True)
    }
