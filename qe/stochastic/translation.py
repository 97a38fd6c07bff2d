"""From a specification to a Streett automaton, by Spot."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from qe.stochastic.automaton import Automaton, Cube, Edge
from qe.stochastic.ltl import with_safe_names
from qe.stochastic.model import Model
from qe_encodings import limits
from qe_encodings.errors import GaveUp, InputError, LimitError, located, suggestion


def _spot() -> Any:
    try:
        import spot
    except ImportError:
        spot = None
    if not hasattr(spot, "translate"):
        raise GaveUp(
            "Spot is not installed: pip install spottl (x86-64 Linux, Python below 3.14), "
            "or conda install -c conda-forge spot; the PyPI package 'spot' is unrelated"
        )
    return spot


def _propositions(model: Model) -> dict[str, str]:
    """The name under which Spot knows each label."""
    return {label: label if model.spec is None else f"p{place}" for place, label in enumerate(model.labels)}


def _parse_hoa(text: str) -> Any:
    # `spot.automaton` would take some texts for a file name or a shell command, so it is not used.
    spot = _spot()
    declared = re.search(r"States:\s*0*(\d+)", text)
    if declared and (len(declared[1]) > 9 or int(declared[1]) > limits.AUTOMATON_STATES):
        raise LimitError(f"the automaton is past the limit of {limits.AUTOMATON_STATES} states")
    options = spot.automaton_parser_options()
    options.trust_hoa, options.raise_errors = False, True
    try:
        parser = spot.automaton_stream_parser(text + "\n", "HOA", options)
        automaton = parser.parse(spot._bdd_dict).aut
        if automaton is None or parser.parse(spot._bdd_dict).aut is not None:
            raise InputError("the file must hold exactly one automaton")
    except (SyntaxError, RuntimeError, TypeError) as error:
        raise InputError(" ".join(str(error).split())[:300]) from None
    return automaton


def _specification(model: Model) -> Any:
    """Spot's formula or automaton for what the model specifies."""
    if model.spec is None:
        with located(model.places["automaton"]):
            automaton = _parse_hoa(model.source.hoa or "")
            for name in [proposition.ap_name() for proposition in automaton.ap()]:
                if name not in model.labels:
                    raise InputError(f"unknown label '{name}'{suggestion(name, model.labels)}")
            return automaton
    with located(model.places["spec"]):
        propositions = _propositions(model)
        try:
            formula = _spot().formula(with_safe_names(model.spec, propositions))
        except (SyntaxError, RuntimeError) as error:
            causes = [line for line in str(error).splitlines() if line[:1].isalpha()]
            raise InputError(
                f"'{model.spec[:80]}' is not LTL: {causes[0] if causes else 'syntax error'}"
            ) from None
        used = {proposition.ap_name() for proposition in _spot().atomic_prop_collect(formula)}
        if not used <= set(propositions.values()):
            raise InputError("the formula has a proposition that is not a label")
        return formula


def _streett_pairs(automaton: Any) -> list[tuple[int | None, set[int]]] | None:
    """Each pair's mark for A (`None` for every edge) and marks for B, if the acceptance has that shape."""
    text = str(automaton.get_acceptance().to_cnf())
    pairs = []
    for clause in text.split("&") if text != "t" else []:
        finite = [int(mark) for mark in re.findall(r"Fin\((\d+)\)", clause)]
        if len(finite) > 1 or "!" in clause:
            return None
        pairs.append(
            (finite[0] if finite else None, {int(mark) for mark in re.findall(r"Inf\((\d+)\)", clause)})
        )
    return pairs


def _cubes(condition: Any, labels: Mapping[str, str]) -> tuple[Cube, ...]:
    spot = _spot()

    def operands(formula: Any, operator: int) -> list[Any]:
        return list(formula) if formula.kind() == operator else [formula]

    def literal(formula: Any) -> tuple[str, bool]:
        negated = formula.kind() == spot.op_Not
        return labels[(formula[0] if negated else formula).ap_name()], not negated

    cubes = [operands(cube, spot.op_And) for cube in operands(spot.bdd_to_formula(condition), spot.op_Or)]
    return tuple(sorted(tuple(sorted(literal(f) for f in cube if not f.is_tt())) for cube in cubes))


def translate(model: Model, *, on_states: bool = False) -> Automaton:
    """The specification's automaton. `on_states` gives the paper's kind, whose states remember more."""
    spot = _spot()
    specification = _specification(model)
    convert = spot.postprocess if model.spec is None else spot.translate
    for acceptance in ("generic", "parity"):
        try:
            result = convert(specification, "deterministic", "complete", acceptance, *["sbacc"] * on_states)
        except RuntimeError as error:
            raise InputError(f"Spot cannot convert the specification: {str(error)[:200]}") from None
        if result.num_states() > limits.AUTOMATON_STATES:
            raise LimitError(f"the automaton is past the limit of {limits.AUTOMATON_STATES} states")
        if (pairs := _streett_pairs(result)) is not None and spot.is_deterministic(result):
            break
    else:
        raise InputError("Spot gives no deterministic Streett automaton for the specification")
    labels = {proposition: label for label, proposition in _propositions(model).items()}

    def edge(source: Any) -> Edge:
        marks = set(source.acc.sets())
        in_a = frozenset(i for i, (a, _) in enumerate(pairs) if a is None or a in marks)
        in_b = frozenset(i for i, (_, b) in enumerate(pairs) if b & marks)
        return Edge(_cubes(source.cond, labels), source.dst, in_a, in_b)

    edges = tuple(tuple(map(edge, result.out(state))) for state in range(result.num_states()))
    return Automaton(edges, len(pairs), result.get_init_state_number()).with_free_transients()


def _to_hoa(automaton: Automaton, propositions: Mapping[str, str]) -> str:
    index = {label: place for place, label in enumerate(propositions)}
    acceptance = " & ".join(f"(Fin({2 * i}) | Inf({2 * i + 1}))" for i in range(automaton.pairs)) or "t"
    lines = ["HOA: v1", f"States: {len(automaton.edges)}", f"Start: {automaton.initial}"]
    lines += [" ".join([f"AP: {len(index)}", *[f'"{name}"' for name in propositions.values()]])]
    lines += [f"Acceptance: {2 * automaton.pairs} {acceptance}", "--BODY--"]
    for state, edges in enumerate(automaton.edges):
        lines.append(f"State: {state}")
        for edge in edges:
            cubes = [
                "&".join(f"{'' if holds else '!'}{index[name]}" for name, holds in c) or "t"
                for c in edge.cubes
            ]
            marks = [2 * i for i in edge.in_a] + [2 * i + 1 for i in edge.in_b]
            lines.append(f"[{' | '.join(cubes) or 'f'}] {edge.target} {{{' '.join(map(str, marks))}}}")
    return "\n".join([*lines, "--END--"])


def recognises(automaton: Automaton, model: Model) -> bool:
    """Whether an automaton is deterministic and complete, and has the specification's language."""
    spot = _spot()
    own = translate(model)
    if automaton == own:
        return True
    given, wanted = [_parse_hoa(_to_hoa(each, _propositions(model))) for each in (automaton, own)]
    return bool(
        spot.is_deterministic(given) and spot.is_complete(given) and spot.are_equivalent(given, wanted)
    )
