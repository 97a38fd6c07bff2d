"""The model's step on a box of states, in interval arithmetic."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from qe.stochastic.automaton import Automaton
from qe.stochastic.model import Model, Step
from qe.stochastic.product import is_plainly_integer
from qe.stochastic.proof import Box
from qe_encodings.formula import FALSE, TRUE, Atom, Formula, conj, map_atoms, truth
from qe_encodings.intervals import Interval, enclose
from qe_encodings.polynomial import Poly
from qe_encodings.rationals import ZERO
from qe_encodings.remainders import remainder, remainders_in


class Blurred(Exception):
    """The box does not settle the next move."""


class NoMove(Blurred):
    """No step's guard holds anywhere on the box."""


class NotInteger(Blurred):
    """An int variable is assigned a value that is not an integer."""


def values_on(poly: Poly, box: Box) -> Interval:
    remainders: dict[str, Interval] = {}
    for name in remainders_in(poly.variables):
        argument = values_on(name.argument, box)
        remainders[name] = Interval(ZERO, fmpq(name.modulus))
        if argument.low is not None and argument.is_point:
            value = remainder(Poly.constant(argument.low), name.modulus).constant_term
            remainders[name] = Interval(value, value)
    return enclose(poly, {**box, **remainders} if remainders else box)


def holds_on(formula: Formula, box: Box) -> bool:
    """The formula's truth value, which must be the same throughout the box."""

    def settle(condition: Atom) -> Formula:
        signs = values_on(condition.poly, box).signs_against(ZERO)
        return (
            condition
            if signs & condition.signs and signs & ~condition.signs
            else truth(bool(signs & condition.signs))
        )

    settled = map_atoms(formula, settle)
    if settled not in (TRUE, FALSE):
        raise Blurred(f"'{str(settled)[:80]}' is true on only part of the box")
    return settled == TRUE


def automaton_step(model: Model, automaton: Automaton, state: int, box: Box) -> int:
    blurred = Blurred(f"state q{state} has no edge")
    for edge in automaton.edges[state]:
        try:
            if holds_on(edge.condition(model.labels), box):
                return edge.target
        except Blurred as error:
            blurred = error
    raise blurred


def model_step(model: Model, box: Box) -> dict[str, Interval]:
    """A box that holds every successor, given a box of states, parameters and noise."""
    step: Step | None = next((step for step in model.steps if holds_on(step.when, box)), None)
    if step is None:
        raise NoMove("no step's 'when' holds")
    successor = {name: box[name] for name in model.state}
    for name, poly in step.assignments.items():
        low, _, *_ = successor[name] = values_on(poly, box)
        if name in model.integers and not is_plainly_integer(poly, model.integer_valued):
            if low is None or not successor[name].is_point:
                raise Blurred(f"'{name}' may not stay an integer")
            if low.q != 1:
                raise NotInteger(f"the int '{name}' is assigned {low}")
    return successor


def box_formula(box: Box) -> Formula:
    return conj([side for name, interval in box.items() for side in interval.atoms(Poly.variable(name))])


def started_in(model: Model, box: Box) -> Model:
    """The model for all allowed parameters at once, started anywhere in a box of states and parameters."""
    return replace(model, init=box_formula(box)).for_all_parameters()
