"""Exact polynomials, formulas and exists-forall problems, with SMT-LIB in and out."""

from typing import TYPE_CHECKING

from qe_encodings.lazy import lazy_exports

if TYPE_CHECKING:
    from qe_encodings.algebraic import Algebraic
    from qe_encodings.errors import InputError
    from qe_encodings.formula import Formula, compare, conj, disj, exists, forall, implies
    from qe_encodings.polynomial import Poly
    from qe_encodings.problem import Problem
    from qe_encodings.smtlib.script import read_script
    from qe_encodings.smtlib.writer import write_script
    from qe_encodings.solvers.environment import pysmt_environment
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "algebraic": "Algebraic",
            "errors": "InputError",
            "formula": "Formula compare conj disj exists forall implies",
            "polynomial": "Poly",
            "problem": "Problem",
            "smtlib.script": "read_script",
            "smtlib.writer": "write_script",
            "solvers.environment": "pysmt_environment",
        },
    )

__all__ = [
    "Algebraic",
    "Formula",
    "InputError",
    "Poly",
    "Problem",
    "compare",
    "conj",
    "disj",
    "exists",
    "forall",
    "implies",
    "pysmt_environment",
    "read_script",
    "write_script",
]
