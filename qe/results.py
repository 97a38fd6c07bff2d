"""The answers that the commands and the Python API give."""

from __future__ import annotations

import os
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from flint import fmpq

from qe.checker.documents import dumps, write_value
from qe_encodings.algebraic import Algebraic, Real
from qe_encodings.errors import InputError
from qe_encodings.files import write_atomically
from qe_encodings.formula import Formula
from qe_encodings.limits import allow_depth
from qe_encodings.printing import to_infix, to_latex
from qe_encodings.records import record
from qe_encodings.smtlib.writer import Writer

Value = Fraction | Algebraic | bool


def to_value(number: Real) -> Fraction | Algebraic:
    return number if isinstance(number, Algebraic) else Fraction(int(number.p), int(number.q))


def from_value(value: Value) -> Real:
    """The number behind a value; 1 or 0 for a Bool."""
    return value if isinstance(value, Algebraic) else fmpq(value.numerator, value.denominator)


def _to_json(value: Value) -> object:
    return value if isinstance(value, bool) else write_value(from_value(value))


def _present(**entries: object) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value not in (None, "", (), [])}


@record
class Result:
    """`reason` says why, where there is no answer."""

    status: str
    reason: str | None = None

    @property
    def answered(self) -> bool:
        """Whether the command exits with 0."""
        return self.status in ("sat", "unsat", "eliminated", "proved", "valid")

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return _present(status=self.status, reason=self.reason)

    def _lines(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        return "\n".join([self.status, *[f"  {self.reason}"] * bool(self.reason), *self._lines()])


@record
class Certified(Result):
    """`rests_on` names the decision procedure behind an answer that has no checked multipliers."""

    method: str | None = None
    case: str | None = None
    rests_on: str | None = None
    certificate: Mapping[str, Any] | None = None

    def save_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate whole, or leave the file as it was."""
        if self.certificate is None:
            why = f"the answer rests on {self.rests_on}" if self.rests_on else f"the answer is {self.status}"
            raise InputError(f"there is no certificate: {why}")
        write_atomically(path, dumps(self.certificate))

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | _present(method=self.method, case=self.case, rests_on=self.rests_on)

    def basis(self) -> str:
        """How the answer was found, and what backs it."""
        backing = f"rests on {self.rests_on}" if self.rests_on else "checked exactly"
        return f"{self.method}{f' ({self.case})' if self.case else ''}; {backing}"


@record
class SolveResult(Certified):
    """`sat`, `unsat` or `unknown`. On `sat`, `model` gives every unknown a value."""

    model: Mapping[str, Value] = {}
    degree: int | None = None
    objective: Fraction | None = None

    def to_json(self) -> dict[str, Any]:
        objective = None if self.objective is None else _to_json(self.objective)
        model = (
            {"model": {name: _to_json(x) for name, x in self.model.items()}} if self.status == "sat" else {}
        )
        return super().to_json() | model | _present(degree=self.degree, objective=objective)

    def _lines(self) -> list[str]:
        lines = [f"  {name} = {value}" for name, value in self.model.items()]
        return [*lines, f"  by {self.basis()}"] if self.answered else []


@record
class Piece:
    """The invariant and each Streett pair's supermartingale on a piece of one automaton state, as text."""

    state: int
    where: str
    invariant: str
    supermartingales: tuple[tuple[str, ...], ...]

    def lines(self) -> list[str]:
        head = f"  q{self.state}" + ("" if self.where == "true" else f", where {self.where}")
        if self.invariant == "false":
            return [f"{head}: never reached"]
        lines = [head, f"    invariant: {self.invariant}"]
        for number, levels in enumerate(self.supermartingales, 1):
            name = "V" if len(self.supermartingales) == 1 else f"V{number}"
            lines.append(f"    {name} = " + (levels[0] if len(levels) == 1 else f"({', '.join(levels)})"))
        return lines


@record
class ProveResult(Certified):
    """`proved`, `refuted`, `no-certificate` or `unknown`."""

    parameters: Mapping[str, Value] = {}
    rule: str | None = None
    strategy: str | None = None
    output: str | None = None
    """What was synthesised, in the paper's letters: V, VI, VC or VIC."""
    automaton: tuple[str, ...] = ()
    pieces: tuple[Piece, ...] = ()
    witness: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        parameters = {name: _to_json(value) for name, value in self.parameters.items()}
        pieces = [
            vars(piece) | {"supermartingales": [*map(list, piece.supermartingales)]} for piece in self.pieces
        ]
        lists = {"automaton": self.automaton, "pieces": pieces, "witness": self.witness, "notes": self.notes}
        return (
            super().to_json()
            | ({"parameters": parameters} if self.status == "proved" else {})
            | _present(
                rule=self.rule,
                strategy=self.strategy,
                output=self.output,
                **{key: list(value) for key, value in lists.items()},
            )
        )

    def _lines(self) -> list[str]:
        reached = [piece for piece in self.pieces if piece.invariant != "false" or piece.where == "true"]
        sections = {
            "parameters": [f"  {name} = {value}" for name, value in self.parameters.items()],
            "automaton": [f"  {line}" for line in self.automaton],
            "invariant and supermartingale": [line for piece in reached for line in piece.lines()],
            "witness": [f"  {line}" for line in self.witness],
            "notes": [f"  {line}" for line in self.notes],
        }
        lines = [line for title, body in sections.items() if body for line in ("", title, *body)]
        if self.method:
            lines += [
                "",
                (f"{self.output} by the {self.rule} rule, {self.strategy}; " if self.rule else "")
                + self.basis(),
            ]
        return lines


@record
class EliminateResult(Result):
    """`eliminated` or `unknown`. `formula` is then an equivalent formula with no quantifiers."""

    formula: Formula | None = None
    method: str | None = None
    integers: frozenset[str] = frozenset()
    booleans: frozenset[str] = frozenset()
    symbols: Mapping[str, Any] = {}
    """The SymPy symbol behind each name, where the question was asked in SymPy."""

    def _formula(self) -> Formula:
        if self.formula is None:
            raise InputError(f"there is no formula: {self.reason}")
        allow_depth(self.formula.depth)
        return self.formula

    def smtlib(self) -> str:
        return Writer(self.integers, self.booleans).formula(self._formula())

    def infix(self) -> str:
        return to_infix(self._formula(), self.booleans)

    def latex(self) -> str:
        return to_latex(self._formula(), self.booleans)

    def sympy(self) -> Any:
        """The formula as a SymPy condition over the question's symbols, or plain ones of the same names."""
        from qe.templates.conversion import formula_to_sympy

        return formula_to_sympy(self._formula(), self.symbols, self.booleans)

    def to_json(self) -> dict[str, Any]:
        if self.formula is None:
            return super().to_json()
        return super().to_json() | {"formula": self.smtlib(), "infix": self.infix(), "method": self.method}

    def _lines(self) -> list[str]:
        return [] if self.formula is None else [f"  {self.infix()}"]

    def _repr_latex_(self) -> str | None:
        return None if self.formula is None else f"${self.latex()}$"


@record
class CheckResult(Result):
    """`valid` or `invalid`. `claim` is what a valid certificate establishes: sat, proved or refuted."""

    claim: str | None = None
    statement: str | None = None
    """The claim in words."""
    details: Mapping[str, str] = {}
    """What it is about: the specification, the parameters, and digests of the embedded texts."""

    def to_json(self) -> dict[str, Any]:
        details = dict(self.details) or None
        return super().to_json() | _present(claim=self.claim, statement=self.statement, details=details)

    def _lines(self) -> list[str]:
        details = [f"  {key}: {text}" for key, text in self.details.items()]
        return [f"  {self.statement}", *details] if self.statement else []
