"""Every gain k under which x' = 2x - kx + w, with noise |w| <= 1, keeps some interval inside [-4, 4]."""

from sympy import symbols

import qe

x, w, k, r = symbols("x w k r")

problem = qe.TemplateProblem(
    r >= 0,
    r <= 4,
    qe.forall([x, w], abs(2 * x - k * x + w) <= r, where=[abs(x) <= r, abs(w) <= 1]),
)
region = problem.region([k])
print(region)
