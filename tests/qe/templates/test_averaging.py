import pytest
from sympy import Max, Min, Piecewise, Rational, expand, integrate, symbols

import qe
from qe_encodings import InputError

x, w, v = symbols("x w v", real=True)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("uniform(-1, 1)", x**2 + Rational(1, 3)),
        ("normal(1, 0.1)", (x + 1) ** 2 + Rational(1, 100)),
        ("bernoulli(0.3)", x**2 + Rational(3, 5) * x + Rational(3, 10)),
        ("discrete({-2: 1/3, 1: 2/3})", x**2 + 2),
    ],
)
def test_the_mean_of_a_polynomial_comes_from_the_moments(law, mean):
    assert qe.expectation((x + w) ** 2, {w: law}) == expand(mean)


def test_noise_variables_are_independent():
    assert qe.expectation(w**2 * v + w, {w: "normal(0, 2)", v: "uniform(0, 1)"}) == 2


def test_finite_noise_may_move_a_point_across_a_guard():
    template = qe.Template("V", x, 1, guards=[x < 0])
    mean = qe.expectation(template(x + w), {w: "discrete({-1: 1/4, 2: 3/4})"})
    for point in (-3, -2, 0, 1):
        assert expand(mean.subs(x, point) - template(point - 1) / 4 - 3 * template(point + 2) / 4) == 0


@pytest.mark.parametrize(
    "value",
    [
        abs(x + w),
        Max(x * x, 2 * w) * w,
        Min(x - w, 3 * w, 1),
        Piecewise((w**2, (w > x) & (w < 1)), (x, True)),
    ],
)
def test_uniform_noise_is_integrated_between_the_switches_of_the_guards(value):
    mean = qe.expectation(value, {w: "uniform(-1, 2)"})
    for point in map(Rational, ("-3", "-1", "0", "1/2", "1", "3/2", "4")):
        assert mean.subs(x, point) == integrate(value.subs(x, point).rewrite(Piecewise), (w, -1, 2)) / 3


def test_a_guard_may_compare_two_uniform_variables():
    assert qe.expectation(Max(w, v), {w: "uniform(0, 1)", v: "uniform(0, 1)"}) == Rational(2, 3)


@pytest.mark.parametrize(
    ("value", "noise", "cause"),
    [
        (abs(x + w), {w: "normal(0, 1)"}, "not piecewise polynomial"),
        (abs(x * w - 1), {w: "uniform(0, 1)"}, "not linear in it"),
        (w, {w: "norml(0, 1)"}, "did you mean 'normal'"),
        (w, {w: "bernoulli(2)"}, "outside"),
        (w, {w: 3}, "as text"),
        (w, "uniform(0, 1)", "maps each symbol"),
    ],
)
def test_a_mean_that_cannot_be_taken_is_refused(value, noise, cause):
    with pytest.raises(InputError, match=cause):
        qe.expectation(value, noise)
