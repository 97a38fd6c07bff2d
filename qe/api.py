"""The functions that users call. Each does all its work in a child process, under one deadline."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from qe.options import Options
from qe.results import CheckResult, EliminateResult, ProveResult, Result, SolveResult
from qe_encodings.budget import DEFAULT_MEGABYTES, DEFAULT_SECONDS, Budget
from qe_encodings.errors import GaveUp, InputError, located
from qe_encodings.files import read_text
from qe_encodings.formula import Formula
from qe_encodings.problem import Problem
from qe_encodings.solvers.process import isolated

R = TypeVar("R", bound=Result)
PathLike = str | os.PathLike[str]


def guarded(work: Callable[[Budget], R], budget: Budget, gave_up: Callable[[str], R]) -> R:
    """Run work in a child. It is told a slightly earlier deadline, so that it can say how far it came."""
    margin = min(0.25, budget.remaining / 20)
    try:
        return isolated(lambda: work(Budget(budget.deadline - margin, budget.megabytes)), budget)
    except GaveUp as error:
        return gave_up(str(error))


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Name the file in any input error raised inside."""
    with located("standard input" if path == "-" else os.fspath(path)):
        yield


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
        from qe.templates.conversion import formula_from_sympy

        formula = formula_from_sympy(formula)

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
    timeout: float | None = DEFAULT_SECONDS,
    memory: int = DEFAULT_MEGABYTES,
) -> CheckResult:
    """Check a saved certificate, or a result's `certificate`. One that cannot be finished is `invalid`."""

    def work(budget: Budget) -> CheckResult:
        from qe.checker.certificates import check_certificate
        from qe.checker.documents import loads
        from qe.checker.lemmas import Invalid

        try:
            if isinstance(certificate, Mapping):
                return CheckResult("valid", claim=check_certificate(dict(certificate)))
            if not isinstance(certificate, str | os.PathLike):
                raise InputError(f"expected a certificate or its path, not {certificate!r}")
            with reading(certificate):
                return CheckResult("valid", claim=check_certificate(loads(read_text(certificate))))
        except Invalid as error:
            return CheckResult("invalid", str(error))

    return guarded(
        work, Budget.of(timeout, memory), lambda why: CheckResult("invalid", f"not verified: {why}")
    )
