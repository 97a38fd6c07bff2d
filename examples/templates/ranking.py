"""A ranking function that bounds the expected number of steps of a fair random walk between two walls.

while 1 <= x <= n - 1:
    x += random.choice([-1, 1])
"""

from sympy import symbols

import qe

x, n, w = symbols("x n w")

R = qe.Template("R", [x, n], degree=2)
after = qe.expectation(R(x + w, n), {w: "discrete({-1: 1/2, 1: 1/2})"})
problem = qe.TemplateProblem(
    qe.forall([x, n], R(x, n) >= 0, where=[x >= 0, x <= n]),
    qe.forall([x, n], after <= R(x, n) - 1, where=[x >= 1, x <= n - 1]),
    minimize=R(3, 10),
)
solution = problem.solve()
print(solution)
