"""Figures as files."""

from __future__ import annotations

import io

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def rendered(figure: Figure, kind: str) -> bytes:
    """PNG, SVG or PDF, undated. Text is outlined: embedding TrueType is slow, and publishers bar Type 3."""
    stream = io.BytesIO()
    for text in figure.findobj(Text):
        text.set_path_effects([Normal()] if kind == "pdf" else [])
    with rc_context({"svg.hashsalt": "qe"}):
        figure.savefig(stream, format=kind, dpi=110, metadata=_UNDATED.get(kind))
    return stream.getvalue()
