"""LTL as users write it, made safe for Spot, which would read a label `Goal` as `G oal`."""

from __future__ import annotations

import re
from collections.abc import Mapping

from qe.stochastic.expressions import NAME
from qe_encodings import limits
from qe_encodings.errors import InputError, LimitError, suggestion

_TOKEN = re.compile(rf'"[^"]*"|{NAME.pattern}|[0-9]+|\S')
_BINARY = {"U": "U", "R": "R", "W": "W", "M": "M", "V": "V", "xor": "xor", "and": "&", "or": "|"}
_WORDS = {**_BINARY, "not": "!", "true": "1", "false": "0", "True": "1", "False": "0"}


def with_safe_names(spec: str, propositions: Mapping[str, str]) -> str:
    """The formula with each label replaced by its proposition. An unknown label is an error."""
    matches = list(_TOKEN.finditer(spec))
    if len(matches) > 20 * limits.EXPRESSION_NESTING:
        raise LimitError(f"the formula is past the limit of {20 * limits.EXPRESSION_NESTING} symbols")
    pieces = []
    end, after_operand = 0, False
    for match, following in zip(matches, [*[m[0] for m in matches[1:]], ")"], strict=False):
        token = text = match[0]
        # A label may be called F or U. Position tells it from the operator.
        operand_follows = following not in _BINARY and bool(re.match(r'[\w"(!~¬]', following))
        is_operator = token in _BINARY if after_operand else operand_follows and not token.strip("FGX")
        if token.strip('"') in propositions and not is_operator:
            text = propositions[token.strip('"')]
        elif token in _WORDS:
            text = _WORDS[token]
        elif (NAME.fullmatch(token) and token.strip("FGX")) or token[0] == '"':
            cuts = [
                n for n in range(1, len(token)) if not token[:n].strip("FGX") and token[n:] in propositions
            ]
            if not cuts:
                hint = suggestion(token.strip('"'), propositions) or "; declare it in [labels]"
                raise InputError(f"column {match.start() + 1}: unknown label '{token}'{hint}")
            text = f"{' '.join(token[: cuts[0]])} {propositions[token[cuts[0] :]]}"
        pieces += [spec[end : match.start()], text]
        end, after_operand = match.end(), text[-1] in ")0123456789"
    return "".join(pieces)
