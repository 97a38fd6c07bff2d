"""A barrier certificate: no trajectory of a damped nonlinear oscillator leads from one disc to another."""

from sympy import symbols

import qe

x, y = symbols("x y")
field = [y, -x + x**3 / 3 - y]
initial = (x - 1.5) ** 2 + y**2 <= 0.25
unsafe = (x + 1) ** 2 + (y + 1) ** 2 <= 0.16

B = qe.Template("B", [x, y], degree=4)
problem = qe.TemplateProblem(
    qe.forall([x, y], B(x, y) <= 0, where=initial),
    qe.forall([x, y], B(x, y) > 0, where=unsafe),
    qe.forall([x, y], B.derivative(field) <= 0),
)
solution = problem.solve()
print(solution)
