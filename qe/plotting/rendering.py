"""Figures as files."""

from __future__ import annotations

import io

from matplotlib import rc_context
from matplotlib.figure import Figure

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def rendered(figure: Figure, kind: str) -> bytes:
    """PNG, SVG or PDF with no date in it, and with the TrueType fonts that publishers ask for."""
    stream = io.BytesIO()
    with rc_context({"svg.hashsalt": "qe", "pdf.fonttype": 42}):
        figure.savefig(stream, format=kind, dpi=110, metadata=_UNDATED.get(kind))
    return stream.getvalue()
