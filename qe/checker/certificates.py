"""Checking a whole certificate. Its conditions are rebuilt from the script or model that it embeds."""

from __future__ import annotations

from qe.checker.documents import FORMAT, VERSION, Document, member, read_index, read_lemma, read_value
from qe.checker.lemmas import verified
from qe.checker.solutions import check_solution
from qe_encodings.errors import InputError, LimitError, located
from qe_encodings.lemmas import LemmaBook
from qe_encodings.smtlib.script import read_script


def check_certificate(certificate: Document) -> str:
    """The claim that the certificate establishes. Raises `Invalid`, or `InputError` if it is malformed."""
    if certificate.get("format") != FORMAT:
        raise InputError(f"this is not a {FORMAT}")
    if (version := member(certificate, "version", int)) != VERSION:
        raise InputError(f"format version {version} is not supported; this release reads version {VERSION}")
    claim = member(certificate, "claim", str)
    if claim not in ("sat", "proved", "refuted"):
        raise InputError(f"unknown claim '{claim[:40]}'")
    try:
        with located("lemmas"):
            lemmas = [read_lemma(entry) for entry in member(certificate, "lemmas", list)]
        (_check_script if claim == "sat" else _check_model)(certificate, verified(lemmas))
    except RecursionError:
        raise LimitError("the certificate is nested past the limit") from None
    return claim


def _check_script(certificate: Document, book: LemmaBook) -> None:
    with located("script"):
        queries = read_script(member(certificate, "script", str)).queries()
        problem = queries[read_index(member(certificate, "query", int), len(queries))]
    with located("values"):
        values = {name: read_value(value) for name, value in member(certificate, "values", dict).items()}
    check_solution(problem, values, book)


def _check_model(certificate: Document, book: LemmaBook) -> None:
    from qe.checker import model_documents as documents
    from qe.checker.proofs import check_proof
    from qe.checker.refutations import check_refutation
    from qe.stochastic.model_file import model_from

    with located("model"):
        model = model_from(documents.read_source(certificate))
    with located("automaton"):
        automaton = documents.read_automaton(certificate, model)
    if certificate["claim"] == "refuted":
        with located("paths"):
            refutation = documents.read_refutation(certificate, model, automaton)
        check_refutation(model, refutation, book)
    else:
        with located("proof"):
            parameters = documents.read_point(member(certificate, "parameters", dict))
            proof = documents.read_proof(member(certificate, "proof", dict), model, automaton)
        check_proof(model, parameters, proof, book)
