import pytest
import sympy
from sympy import Rational, expand, symbols

import qe
from qe_encodings import InputError

x, y, t = symbols("x y t")


def monomials(template):
    value = template(*template.variables)
    return [value.coeff(unknown) for unknown in template.coefficients]


def test_a_degree_gives_every_monomial_up_to_it_in_the_order_of_the_variables():
    assert monomials(qe.Template("V", [y, x], 2)) == [1, y, x, y**2, x * y, x**2]


def test_a_list_of_degrees_gives_just_those():
    assert monomials(qe.Template("V", x, degree=[2, 4])) == [x**2, x**4]


def test_chosen_monomials_may_be_any_polynomials():
    assert monomials(qe.Template("V", [x, y], monomials=[1, (x - 0.5) ** 2])) == [
        1,
        (x - Rational(1, 2)) ** 2,
    ]


def test_arguments_are_put_in_all_at_once():
    template = qe.Template("V", [x, y], degree=[1])
    a, b = template.coefficients
    assert template(y, x) == template([y, x]) == template(sympy.Matrix([y, x])) == a * y + b * x


def test_templates_compose():
    outer, inner = qe.Template("F", x, degree=[2]), qe.Template("G", x, degree=[1])
    assert outer(inner(t)) == outer.coefficients[0] * inner.coefficients[0] ** 2 * t**2


def test_floats_in_arguments_are_made_exact_before_they_are_multiplied():
    template = qe.Template("V", x, degree=[3])
    assert template(0.1 * x) == template.coefficients[0] * x**3 / 1000


def test_the_first_guard_that_holds_chooses_the_piece():
    template = qe.Template("V", x, 0, guards=[x < 0, x <= 5])
    assert [template(-1), template(5), template(6)] == list(template.coefficients)


def test_a_guard_may_hold_an_unknown():
    template = qe.Template("V", x, 0, guards=[x <= t])
    assert [template(1).subs(t, value) for value in (1, 0)] == list(template.coefficients)


def test_the_derivative_along_a_field_is_the_chain_rule():
    template = qe.Template("V", [x, y], 3)
    expected = template(x, y).diff(x) * y - template(x, y).diff(y) * x**3
    assert expand(template.derivative([y, -(x**3)]) - expected) == 0
    assert expand(template.derivative({y: 1}) - template(x, y).diff(y)) == 0


def test_a_piecewise_derivative_is_taken_piece_by_piece():
    template = qe.Template("V", x, degree=[2], guards=[x < 0])
    left, right = template.coefficients
    assert [template.derivative([1]).subs(x, value) for value in (-1, 3)] == [-2 * left, 6 * right]


def test_a_template_prints_as_an_equation():
    template = qe.Template("V", x, 1)
    assert repr(template) == "V(x) = V_0 + V_1*x"
    assert template._repr_latex_() == "$V(x) = V_{0} + V_{1} x$"


def test_a_template_that_is_not_called_says_so():
    with pytest.raises(TypeError, match=r"write V\(x, y\)"):
        qe.forall([x, y], qe.Template("V", [x, y], 1) >= 0)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: qe.Template([x], 2), "starts with its name"),
        (lambda: qe.Template("V", [x]), "either a degree or monomials"),
        (lambda: qe.Template("V", [x], 1, monomials=[x]), "either a degree or monomials"),
        (lambda: qe.Template("V", [x], -1), "whole number"),
        (lambda: qe.Template("V", [x], 1.5), "whole number"),
        (lambda: qe.Template("V", symbols("x:30"), 12), "past the limit"),
        (lambda: qe.Template("V", [x], monomials=[]), "empty"),
        (lambda: qe.Template("V", [x], monomials=[y]), "not one of its variables"),
        (lambda: qe.Template("V", [x], monomials=[sympy.exp(x)]), "not a polynomial"),
        (lambda: qe.Template("V", [x], 1, guards=[x]), "not a condition"),
        (lambda: qe.Template("V", [x, y], 1)(x), "one argument for each variable"),
        (lambda: qe.Template("V", [x], 1).derivative({y: 1}), "y is not a variable"),
    ],
)
def test_a_mistake_is_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
