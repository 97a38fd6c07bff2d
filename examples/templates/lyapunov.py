"""A Lyapunov function: every trajectory of a cubic system in the plane tends to the origin."""

from sympy import symbols

import qe

x, y = symbols("x y")
field = [-(x**3) + 2 * y, -x - y]

V = qe.Template("V", [x, y], degree=[2])
problem = qe.TemplateProblem(
    qe.forall([x, y], V(x, y) >= x**2 + y**2),
    qe.forall([x, y], V.derivative(field) <= -0.1 * (x**4 + y**2)),
)
solution = problem.solve()
print(solution)
