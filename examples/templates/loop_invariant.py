"""A loop invariant that proves a program's assertion. The template is a premise as well as a conclusion.

i, s = 0, 0
while i < n:
    i, s = i + 1, s + 2 * i + 1
assert s >= i * i
"""

from sympy import symbols

import qe

i, s, n = symbols("i s n")

P = qe.Template("P", [i, s], degree=2)
problem = qe.TemplateProblem(
    P(0, 0) >= 0,
    qe.forall([i, s, n], P(i + 1, s + 2 * i + 1) >= 0, where=[P(i, s) >= 0, i < n]),
    qe.forall([i, s, n], s >= i**2, where=[P(i, s) >= 0, i >= n]),
)
solution = problem.solve()
print(solution)
