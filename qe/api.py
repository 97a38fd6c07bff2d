"""The functions that users call. Each does all its work in a child process, under one deadline."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from qe.options import Options
from qe.results import CheckResult, EliminateResult, ProveResult, Result, SolveResult
from qe_encodings.budget import DEFAULT_MEGABYTES, DEFAULT_SECONDS, Budget
from qe_encodings.errors import GaveUp, InputError, located, printable
from qe_encodings.files import read_text
from qe_encodings.formula import Formula
from qe_encodings.problem import Problem
from qe_encodings.records import replace
from qe_encodings.solvers.process import isolated

R = TypeVar("R", bound=Result)
PathLike = str | os.PathLike[str]


def guarded(
    work: Callable[[Budget], R],
    budget: Budget,
    gave_up: Callable[[str], R],
    on_interim: Callable[[Any], None] | None = None,
) -> R:
    """Run work in a child. It is told a slightly earlier deadline, so that it can say how far it came."""
    margin = min(0.25, budget.remaining / 20)
    try:
        return isolated(lambda: work(Budget(budget.deadline - margin, budget.megabytes)), budget, on_interim)
    except GaveUp as error:
        return gave_up(str(error))


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Name the file in any input error raised inside."""
    with located("standard input" if path == "-" else os.fspath(path)):
        yield


def _require_path(value: object, expected: str) -> None:
    """`open` would take a number for a file descriptor, and a pasted text for a very long name."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected {expected}, not {repr(value)[:60]}")
    if isinstance(value, str) and "\n" in value and not os.path.exists(value):
        raise InputError(f"expected {expected}, not a text of several lines; save it to a file")


def solve(
    problem: Problem | PathLike,
    *,
    method: str = "auto",
    solver: str | None = None,
    degree: int | None = None,
    lp: str | None = None,
    timeout: float | None = DEFAULT_SECONDS,
    memory: int = DEFAULT_MEGABYTES,
) -> SolveResult:
    """Decide a problem, or the last `check-sat` of an SMT-LIB file. `memory` is in megabytes."""
    options = Options(method, solver, degree, lp)
    if not isinstance(problem, Problem):
        _require_path(problem, "a Problem or the path of a script")

    def work(budget: Budget) -> SolveResult:
        from qe.strategy.solving import solve_problem, solve_query
        from qe_encodings.smtlib.script import read_script

        if isinstance(problem, Problem):
            return solve_problem(problem, options, budget)
        with reading(problem):
            script = read_script(read_text(problem))
        return solve_query(script, len(script.queries()) - 1, options, budget)

    return guarded(work, Budget.of(timeout, memory), lambda reason: SolveResult("unknown", reason))


def prove(
    model: PathLike,
    *,
    method: str = "auto",
    solver: str | None = None,
    degree: int | None = None,
    lp: str | None = None,
    strategy: str = "staged",
    rule: str = "auto",
    seed: int = 0,
    timeout: float | None = DEFAULT_SECONDS,
    memory: int = DEFAULT_MEGABYTES,
) -> ProveResult:
    """Prove or refute that a model file's specification holds almost surely, choosing any parameters."""
    options = Options(method, solver, degree, lp, strategy, rule, seed)
    _require_path(model, "the path of a model file")

    def work(budget: Budget) -> ProveResult:
        from qe.stochastic.model_file import load_model
        from qe.strategy.proving import prove_model

        with reading(model):
            return prove_model(load_model(model), options, budget)

    return guarded(work, Budget.of(timeout, memory), lambda reason: ProveResult("unknown", reason))


def eliminate(
    formula: Formula | PathLike | Any,
    *,
    solver: str | None = None,
    timeout: float | None = DEFAULT_SECONDS,
    memory: int = DEFAULT_MEGABYTES,
) -> EliminateResult:
    """An equivalent formula with no quantifiers, of a SymPy condition, a `Formula` or an SMT-LIB file."""
    options = Options(solver=solver)
    if not isinstance(formula, Formula | str | os.PathLike):
        from qe.templates.conversion import Reader, formula_from_sympy

        reader = Reader()
        read = formula_from_sympy(formula, reader)
        return replace(eliminate(read, solver=solver, timeout=timeout, memory=memory), symbols=reader.symbols)

    def work(budget: Budget) -> EliminateResult:
        from qe.strategy.solving import eliminate_in
        from qe_encodings.smtlib.script import read_script

        if isinstance(formula, Formula):
            return eliminate_in(Problem.of(formula), options, budget)
        with reading(formula):
            problem = read_script(read_text(formula)).problem
        return eliminate_in(problem, options, budget)

    return guarded(work, Budget.of(timeout, memory), lambda reason: EliminateResult("unknown", reason))


def check(
    certificate: Mapping[str, Any] | PathLike,
    *,
    against: PathLike | None = None,
    timeout: float | None = DEFAULT_SECONDS,
    memory: int = DEFAULT_MEGABYTES,
) -> CheckResult:
    """Check a saved certificate, or a result's `certificate`. One that cannot be finished is `invalid`.

    With `against`, it must also be about that model file or script.
    """
    if not isinstance(certificate, Mapping):
        _require_path(certificate, "a certificate or its path")
    if against is not None:
        _require_path(against, "the path of a model file or a script")

    def work(budget: Budget) -> CheckResult:
        from qe.checker.certificates import check_certificate
        from qe.checker.documents import loads
        from qe.checker.lemmas import Invalid
        from qe.checker.subjects import check_subject

        try:
            with nullcontext() if isinstance(certificate, Mapping) else reading(certificate):
                document = (
                    dict(certificate) if isinstance(certificate, Mapping) else loads(read_text(certificate))
                )
                claim = check_certificate(document)
            if against is not None:
                with reading(against):
                    check_subject(document, against)
        except Invalid as error:
            return CheckResult("invalid", printable(str(error)))
        return CheckResult("valid", None, claim.kind, claim.statement, claim.details)

    return guarded(
        work, Budget.of(timeout, memory), lambda why: CheckResult("invalid", f"not verified: {why}")
    )
