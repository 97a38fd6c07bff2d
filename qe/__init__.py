"""Quantifier elimination and exact certificates for polynomial templates."""

from typing import TYPE_CHECKING

from qe_encodings.lazy import lazy_exports

if TYPE_CHECKING:
    from qe.api import check, eliminate, prove, solve
    from qe.results import CheckResult, EliminateResult, ProveResult, SolveResult
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "api": "check eliminate prove solve",
            "results": "CheckResult EliminateResult ProveResult SolveResult",
        },
    )

__version__ = "0.1.0"
__all__ = [
    "CheckResult",
    "EliminateResult",
    "ProveResult",
    "SolveResult",
    "check",
    "eliminate",
    "prove",
    "solve",
]
