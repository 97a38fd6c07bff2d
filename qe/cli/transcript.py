"""Running a script's commands in order, and printing what an SMT solver would."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qe import __version__
from qe.api import reading
from qe.options import Options
from qe.results import Result, SolveResult, from_value
from qe_encodings.algebraic import Real, holds_at, is_value, value_at
from qe_encodings.budget import Budget
from qe_encodings.files import read_text
from qe_encodings.formula import Formula, conj
from qe_encodings.polynomial import Poly
from qe_encodings.problem import Problem
from qe_encodings.rationals import ZERO
from qe_encodings.smtlib import script as commands
from qe_encodings.smtlib.terms import Value
from qe_encodings.smtlib.writer import Writer, quoted, value_term


@dataclass(frozen=True, repr=False)
class Transcript(Result):
    """The status is that of the last `check-sat`."""

    results: tuple[SolveResult, ...] = ()
    lines: tuple[str, ...] = ()

    @property
    def answered(self) -> bool:
        return super().answered and all(result.answered for result in self.results)

    def to_json(self) -> dict[str, Any]:
        last = self.results[-1].to_json() if self.results else super().to_json()
        return last | (
            {"results": [result.to_json() for result in self.results]} if len(self.results) > 1 else {}
        )


def run_script(path: str, options: Options, budget: Budget, *, certify: bool) -> Transcript:
    from qe.strategy.solving import eliminate_in, solve_query

    with reading(path):
        script = commands.read_script(read_text(path))
    steps = list(script.commands)
    if not any(isinstance(step, commands.CheckSat) for step in steps):
        steps.append(commands.CheckSat(script.problem))
    count = len(script.queries())
    results: list[SolveResult] = []
    lines = []
    problem = script.problem
    for step in steps:
        last = results[-1] if results else None
        match step:
            case commands.CheckSat(problem):
                # A hard query may take half of what is left, so that those after it still get their turn.
                share = budget if len(results) == count - 1 else budget.share(0.5)
                results.append(solve_query(script, len(results), options, share, certify=certify))
                lines.append(results[-1].status)
            case commands.Apply(asked):
                eliminated = eliminate_in(asked, options, budget.share(0.5))
                goal = eliminated.smtlib() if eliminated.answered else None
                lines.append(
                    f"(goals\n(goal\n  {goal})\n)" if goal else _error(f"qe failed: {eliminated.reason}")
                )
            case commands.Echo(text):
                lines.append(text)
            case commands.GetInfo(keyword):
                known = {
                    ":name": "qe",
                    ":version": __version__,
                    ":reason-unknown": (last and last.reason) or "",
                }
                lines.append(f"({keyword} {_string(known[keyword])})" if keyword in known else "unsupported")
            case _ if last is None or last.status != "sat":
                lines.append(_error("model is not available"))
            case commands.GetModel():
                lines.append(_model(problem, last))
            case commands.GetValue(terms):
                point = {name: from_value(value) for name, value in last.model.items()}
                values = [f"({text} {_value(term, point, problem, budget)})" for text, term in terms]
                lines.append("(" + "\n ".join(values) + ")")
    return Transcript(results[-1].status, results[-1].reason, tuple(results), tuple(lines))


def _string(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _error(text: str) -> str:
    return f"(error {_string(text)})"


def _model(problem: Problem, result: SolveResult) -> str:
    writer = Writer(problem.integers, problem.booleans)
    lines = ["("]
    for name, value in result.model.items():
        term = value_term(
            value if isinstance(value, bool) else from_value(value), real=name not in problem.integers
        )
        lines.append(f"  (define-fun {quoted(name)} () {writer.sort(name)} {term})")
    return "\n".join([*lines, ")"])


def _value(term: Value, point: Mapping[str, Real], problem: Problem, budget: Budget) -> str:
    """A term under the model. Names declared since the `check-sat` are free, and taken as zero."""
    if isinstance(term, Formula):
        point = dict.fromkeys(term.variables, ZERO) | dict(point)
        if not term.quantified:
            return value_term(holds_at(term, point))
        from qe.exact.elimination import eliminate

        return value_term(holds_at(eliminate(term, budget).formula, point))
    if isinstance(term, Poly):
        value = value_at(term, dict.fromkeys(term.variables, ZERO) | dict(point))
        whole = bool(term.variables) and term.variables <= problem.integers and term.content().q == 1
        return value_term(value, real=not whole)
    if term.definitions:
        from qe_encodings.solvers.smt import satisfy

        pinned = conj([is_value(name, value) for name, value in point.items()])
        point = satisfy(conj([pinned, *dict(term.definitions).values()]), budget) or point
    taken = next(poly for guard, poly in term.cases if _value(guard, point, problem, budget) == "true")
    return _value(taken, point, problem, budget)
