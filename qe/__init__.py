"""Quantifier elimination and exact certificates for polynomial templates."""

from typing import TYPE_CHECKING

from qe_encodings.lazy import lazy_exports

if TYPE_CHECKING:
    from qe.api import check, eliminate, prove, solve
    from qe.experiments.comparison import Comparison, compare
    from qe.results import CheckResult, EliminateResult, ProveResult, SolveResult
    from qe.templates.averaging import expectation
    from qe.templates.problem import TemplateProblem
    from qe.templates.quantifiers import exists, forall
    from qe.templates.solution import Solution
    from qe.templates.template import Template
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "api": "check eliminate prove solve",
            "experiments.comparison": "Comparison compare",
            "results": "CheckResult EliminateResult ProveResult SolveResult",
            "templates.averaging": "expectation",
            "templates.problem": "TemplateProblem",
            "templates.quantifiers": "exists forall",
            "templates.solution": "Solution",
            "templates.template": "Template",
        },
    )

__version__ = "0.1.0"
__all__ = [
    "CheckResult",
    "Comparison",
    "EliminateResult",
    "ProveResult",
    "Solution",
    "SolveResult",
    "Template",
    "TemplateProblem",
    "check",
    "compare",
    "eliminate",
    "exists",
    "expectation",
    "forall",
    "prove",
    "solve",
]
