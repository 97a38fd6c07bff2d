"""A proved lower bound of the six-hump camel function on a box. Its minimum, near -1.0316, is irrational."""

from sympy import symbols

import qe

x, y, c = symbols("x y c")
camel = 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4

problem = qe.TemplateProblem(qe.forall([x, y], camel >= c, where=[abs(x) <= 3, abs(y) <= 2]), maximize=c)
solution = problem.solve()
print(solution)
