"""Each example is run, and what it finds is examined with SymPy alone."""

import runpy
from fractions import Fraction
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import sympy
from sympy import Rational

import qe

EXAMPLES = Path(__file__).parents[3] / "examples" / "templates"
GRID = [Rational(k, 2) for k in range(-5, 6)]


def run(name):
    example = SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py")))
    if hasattr(example, "solution"):
        assert example.solution.status == "sat"
        assert qe.check(example.solution.certificate).status == "valid"
    return example


def rate(function, variables, field):
    return sum(function.diff(variable) * speed for variable, speed in zip(variables, field, strict=True))


def test_every_example_is_tested_here():
    source = Path(__file__).read_text()
    assert [path.stem for path in EXAMPLES.glob("*.py") if f'run("{path.stem}")' not in source] == []


def test_the_lyapunov_function_is_positive_and_falls():
    e = run("lyapunov")
    function = e.solution[e.V]
    falling = rate(function, [e.x, e.y], e.field)
    for point in [{e.x: a, e.y: b} for a, b in product(GRID, GRID) if a or b]:
        assert function.xreplace(point) > 0 > falling.xreplace(point)


def test_the_barrier_parts_the_discs_and_never_rises():
    e = run("barrier")
    barrier = e.solution[e.B]
    rising = rate(barrier, [e.x, e.y], e.field)
    assert barrier.subs({e.x: 1, e.y: 0}) <= 0 < barrier.subs({e.x: -1, e.y: Rational(-3, 5)})
    assert all(rising.xreplace({e.x: a, e.y: b}) <= 0 for a, b in product(GRID, GRID))


def test_the_ranking_function_gives_the_gamblers_expected_time():
    e = run("ranking")
    assert e.solution.objective == e.solution[e.R(3, 10)] == 3 * (10 - 3)


def test_the_loop_invariant_holds_along_the_run_and_excludes_a_failing_state():
    e = run("loop_invariant")
    assert all(e.solution[e.P(i, i * i)] >= 0 > e.solution[e.P(i, i * i - 1)] for i in range(8))


def test_the_lower_bound_is_just_below_the_minimum():
    e = run("lower_bound")
    assert Fraction("-1.031640") < e.solution.objective < Fraction("-1.0316284")


def test_the_region_of_gains_is_exact():
    assert run("parameter_region").region.sympy().as_set() == sympy.Interval(Rational(5, 4), Rational(11, 4))
