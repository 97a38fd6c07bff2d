"""Formulas as a person reads them: infix text and LaTeX."""

from __future__ import annotations

import re
from collections.abc import Callable, Container
from itertools import pairwise
from typing import NamedTuple

from qe_encodings.formula import (
    GE,
    GT,
    LE,
    LT,
    SYMBOLS,
    And,
    Atom,
    Exists,
    Formula,
    Junction,
    Quantifier,
    mirrored,
    sign_bit,
)
from qe_encodings.polynomial import Poly
from qe_encodings.rationals import ONE

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|"
    "rho|sigma|tau|phi|chi|psi|omega"
)


class _Notation(NamedTuple):
    poly: Callable[[Poly], str]
    words: dict[str, str]


def latex_name(name: str) -> str:
    match = re.fullmatch(rf"(?:({_GREEK})|([A-Za-z]))_?([0-9]*)", name)
    if not match:
        return r"\mathit{" + re.sub(r"[_#$%&{}]", r"\\\g<0>", re.sub(r"[\\^~]", "?", name)) + "}"
    greek, letter, index = match.groups()
    return (f"\\{greek}" if greek else letter) + (f"_{{{index}}}" if index else "")


def poly_to_latex(poly: Poly) -> str:
    names = sorted(poly.variables)
    placeholders = {name: Poly.variable(f"<{place:06}>") for place, name in enumerate(names)}
    text = poly.substitute(placeholders).text().replace("*", " ")
    text = re.sub(r"(\d+)/(\d+)", r"\\frac{\1}{\2}", re.sub(r"\^(\d+)", r"^{\1}", text))
    return re.sub(r"<(\d{6})>", lambda match: latex_name(names[int(match[1])]), text)


_INFIX = _Notation(Poly.text, {"exists": "exists ", "forall": "forall "})
_LATEX = _Notation(
    poly_to_latex,
    {
        "<=": r"\le",
        ">=": r"\ge",
        "==": "=",
        "!=": r"\ne",
        "and": r"\land",
        "or": r"\lor",
        "not": r"\lnot",
        "true": r"\top",
        "false": r"\bot",
        "exists": r"\exists ",
        "forall": r"\forall ",
    },
)


def to_infix(formula: Formula, booleans: Container[str] = (), *, in_order: bool = False) -> str:
    """The formula in the syntax of model files. `in_order` moves no bound next to its partner."""
    return _Printer(_INFIX, booleans, in_order).formula(formula)


def to_latex(formula: Formula, booleans: Container[str] = ()) -> str:
    return _Printer(_LATEX, booleans).formula(formula)


def boolean_literal(atom: Atom, booleans: Container[str]) -> tuple[str, bool] | None:
    """The Bool variable that an atom tests, and whether it asks for true."""
    name = next(iter(atom.variables))
    if name not in booleans:
        return None
    return name, bool(sign_bit(atom.poly.evaluate({name: ONE})) & atom.signs)


class _Printer:
    def __init__(self, notation: _Notation, booleans: Container[str], in_order: bool = False) -> None:
        self.in_order = in_order
        self.notation = notation
        self.booleans = booleans

    def word(self, word: str) -> str:
        return self.notation.words.get(word, word)

    def name(self, name: str) -> str:
        return self.notation.poly(Poly.variable(name))

    def sides(self, atom: Atom) -> tuple[str, str]:
        form, _, threshold = atom.bound
        if len(form.terms) > 1:
            form, threshold = form * int(threshold.q), threshold * threshold.q
        return self.notation.poly(form), self.notation.poly(Poly.constant(threshold))

    def formula(self, node: Formula, nested: bool = False) -> str:
        if isinstance(node, Atom):
            if literal := boolean_literal(node, self.booleans):
                return ("" if literal[1] else self.word("not") + " ") + self.name(literal[0])
            left, right = self.sides(node)
            return f"{left} {self.word(SYMBOLS[node.bound.signs])} {right}"
        if isinstance(node, Quantifier):
            binder = self.word("exists" if isinstance(node, Exists) else "forall")
            text = f"{binder}{', '.join(map(self.name, node.names))}. {self.formula(node.body)}"
            return f"({text})" if nested else text
        assert isinstance(node, Junction)
        if not node.args:
            return self.word("true" if isinstance(node, And) else "false")
        if isinstance(node, And):
            parts = self.chained(node.args)
        else:
            parts = [self.formula(arg, True) for arg in node.args]
        text = f" {self.word('and' if isinstance(node, And) else 'or')} ".join(parts)
        return f"({text})" if nested and len(parts) > 1 else text

    def chained(self, args: tuple[Formula, ...]) -> list[str]:
        """A conjunction's parts, with two bounds on one form joined as `a <= form <= b`."""
        lower = {a.bound.form: a for a in args if isinstance(a, Atom) and a.bound.signs in (GT, GE)}
        upper = {a.bound.form: a for a in args if isinstance(a, Atom) and a.bound.signs in (LT, LE)}
        if self.in_order:
            neighbours = set(pairwise(args))
            lower = {form: a for form, a in lower.items() if (a, upper.get(form)) in neighbours}
        parts = []
        for arg in args:
            form = arg.bound.form if isinstance(arg, Atom) else None
            if (
                form is None
                or form not in lower
                or form not in upper
                or arg not in (lower[form], upper[form])
            ):
                parts.append(self.formula(arg, True))
            elif arg is lower[form]:
                low, high = lower[form].bound, upper[form].bound
                ends = [self.notation.poly(Poly.constant(bound.threshold)) for bound in (low, high)]
                below, above = self.word(SYMBOLS[mirrored(low.signs)]), self.word(SYMBOLS[high.signs])
                parts.append(f"{ends[0]} {below} {self.notation.poly(form)} {above} {ends[1]}")
        return parts
